import { render, type ComponentChildren, type VNode } from "preact";
import { useEffect, useErrorBoundary, useState } from "preact/hooks";
import { messageOf } from "../../protocol/input-error.ts";
import "./base.css";
import "./layout.css";

function Guard({ children }: { children: VNode }): VNode {
  const [error] = useErrorBoundary();
  if (!error) return children;
  return (
    <main>
      <p class="notice error" role="alert">
        This page has failed: {messageOf(error)}. Reload it to try again.
      </p>
    </main>
  );
}

export function mount(page: VNode): void {
  render(<Guard>{page}</Guard>, document.body.appendChild(document.createElement("div")));
}

/** The tab that the address names after its `#`, or else the first. Back and reload then work as usual. */
export function useTab<T extends string>(tabs: readonly [T, ...T[]]): T {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return tabs.find((tab) => hash === linkTo(tab)) ?? tabs[0];
}

export function linkTo(tab: string): string {
  return `#${tab.toLowerCase()}`;
}

interface ShellProps {
  title: string;
  tabs?: readonly string[];
  current?: string;
  /** The main action, at the end of the header. */
  tool?: ComponentChildren;
  children: ComponentChildren;
}

export function Shell({ title, tabs, current, tool, children }: ShellProps): VNode {
  return (
    <>
      <header>
        <div>
          <h1>{title}</h1>
          {tabs && (
            <nav>
              {tabs.map((tab) => (
                <a href={linkTo(tab)} aria-current={tab === current ? "page" : undefined}>
                  {tab}
                </a>
              ))}
            </nav>
          )}
          {tool}
        </div>
      </header>
      <main>{children}</main>
    </>
  );
}
