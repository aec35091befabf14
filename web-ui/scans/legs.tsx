import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { count } from "../common/format.ts";
import "./scans.css";

const MORE = 100;

interface NewestProps<T> {
  /** Oldest first. */
  of: readonly T[];
  first: number;
  noun: string;
  children(shown: T[]): VNode;
}

/** Shows the end of a long list, newest first, and more on request. */
export function Newest<T>({ of, first, noun, children }: NewestProps<T>): VNode {
  const [limit, setLimit] = useState(first);
  return (
    <>
      {children(of.slice(-limit).reverse())}
      {of.length > limit && (
        <button class="link" onClick={() => setLimit(limit + MORE)}>
          Show {count(Math.min(of.length - limit, MORE), `earlier ${noun}`)}
        </button>
      )}
    </>
  );
}

interface HeadingProps {
  kind: "stay" | "trip";
  title: string;
  children: ComponentChildren;
}

export function LegHeading({ kind, title, children }: HeadingProps): VNode {
  return (
    <span class="leg">
      <span class={`tag ${kind}`}>{kind === "stay" ? "Stay" : "Trip"}</span>
      <span>
        {title}
        <small>{children}</small>
      </span>
    </span>
  );
}
