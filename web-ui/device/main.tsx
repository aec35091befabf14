import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Field, Form } from "../common/form.tsx";
import { duration } from "../common/format.ts";
import { useAction, useInterval, useLoad } from "../common/hooks.ts";
import { Card, Confirm, Loaded, Notice, Outcome } from "../common/parts.tsx";
import { mount, Shell, useTab } from "../common/shell.tsx";
import { useOwnTiles } from "../map/tile-field.tsx";
import { TileSource } from "../map/tiles.ts";
import { api, LOGGED_OUT, type Session, type SettingValues, type Status, type WifiStatus } from "./api.ts";
import { Away, type Absence } from "./away.tsx";
import { ScansPage } from "./scans-page.tsx";
import { SettingsPage } from "./settings-page.tsx";
import { FirstRun, JoinForm } from "./setup.tsx";
import { StatusPage } from "./status-page.tsx";
import "./device.css";

const TITLE = "WiFi Locator";
const TABS = ["Scans", "Settings", "Status"] as const;
/** Asking for the status does not keep the device awake. */
const POLL_MS = 10_000;
const WARN_OF_SLEEP_SECONDS = 120;

function Login({ onDone }: { onDone(): void }): VNode {
  const [password, setPassword] = useState("");
  const action = useAction();
  return (
    <div class="narrow">
      <Card title="Log in">
        <Form
          action={action}
          submit="Log in"
          onSubmit={() => api("login", "POST", { password }).then(onDone)}
        >
          <Field
            label="Password"
            type="password"
            autocomplete="current-password"
            required
            value={password}
            onInput={setPassword}
          />
        </Form>
      </Card>
    </div>
  );
}

function Setup({ wifi, onAway, onSession }: Omit<PagesProps, "session">): VNode {
  const settings = useLoad(() => api<SettingValues>("settings"));
  return (
    <div class="narrow">
      {wifi.configured ? (
        <Card title="Choose your home network">
          <JoinForm failure={wifi.join_error} onAway={onAway} />
        </Card>
      ) : (
        <Loaded of={settings}>
          {(saved) => <FirstRun saved={saved} onAway={onAway} onSaved={onSession} />}
        </Loaded>
      )}
    </div>
  );
}

interface PagesProps {
  session: Session;
  wifi: WifiStatus;
  onAway(absence: Absence): void;
  onSession(): void;
}

function Pages({ session, wifi, onAway, onSession }: PagesProps): VNode {
  const tabs = wifi.configured && !wifi.join_error ? TABS : (["Setup", ...TABS] as const);
  const tab = useTab<string>(tabs);
  const status = useLoad(() => api<Status>("status"));
  const action = useAction();
  const [unsaved, setUnsaved] = useState(false);
  const { tiles, field: tileField } = useOwnTiles();
  useInterval(() => status.busy || status.reload(), POLL_MS);

  const startScanning = (
    <Confirm
      label="Start scanning"
      look="primary"
      question="Start scanning?"
      onConfirm={() => api("sleep", "POST").then(() => onAway({ for: "scanning" }))}
    >
      The device sleeps between scans, and this page is off until you press its BOOT button.
      {unsaved && <b class="danger"> Your changes to the settings are not saved yet.</b>}
    </Confirm>
  );
  const logOut = (): void => action.run(() => api("logout", "POST").then(onSession));
  const reloadAll = (): void => {
    status.reload();
    onSession();
  };
  const page = (now: Status): VNode => (
    <>
      {!now.flash_mounted && (
        <Notice kind="error">
          The device cannot read its flash, so it saves nothing. Nothing has been erased.
        </Notice>
      )}
      {now.sleeps_in < WARN_OF_SLEEP_SECONDS && !status.error && (
        <Notice kind="warning">
          The device goes back to scanning in {duration(now.sleeps_in)}.{" "}
          <button class="link" onClick={() => action.run(() => api("settings").then(status.reload))}>
            Keep it awake
          </button>
        </Notice>
      )}
      <Outcome of={action} />
      {tab === "Setup" && <Setup wifi={wifi} onAway={onAway} onSession={onSession} />}
      {tab === "Scans" && <ScansPage total={now.log.scans} onChange={status.reload} />}
      {(tab === "Settings" || unsaved) && (
        <div hidden={tab !== "Settings"}>
          <SettingsPage onAway={onAway} onEdited={setUnsaved} onSaved={reloadAll}>
            {tileField}
          </SettingsPage>
        </div>
      )}
      {tab === "Status" && (
        <StatusPage status={now} wifi={wifi} onLogOut={session.password_set ? logOut : undefined} />
      )}
    </>
  );
  return (
    <Shell title={TITLE} tabs={tabs} current={tab} tool={tab !== "Setup" && startScanning}>
      <TileSource.Provider value={tiles}>
        <Loaded of={status}>{page}</Loaded>
      </TileSource.Provider>
    </Shell>
  );
}

/** One stretch of web mode, from a wake or restart of the device to the next. */
function Visit({ onAway }: Pick<PagesProps, "onAway">): VNode {
  const visit = useLoad(async () => {
    const session = await api<Session>("session");
    if (!session.logged_in) return { session };
    // A browser whose clock is refused can still use the page.
    await api("time", "POST", { time: Date.now() / 1000 }).catch(() => undefined);
    return { session, wifi: await api<WifiStatus>("wifi/status") };
  });
  useEffect(() => {
    addEventListener(LOGGED_OUT, visit.reload);
    return () => removeEventListener(LOGGED_OUT, visit.reload);
  }, []);
  const { session, wifi } = visit.value ?? {};
  if (session && wifi)
    return <Pages session={session} wifi={wifi} onAway={onAway} onSession={visit.reload} />;
  return (
    <Shell title={TITLE}>
      <Loaded of={visit}>{() => <Login onDone={visit.reload} />}</Loaded>
    </Shell>
  );
}

function DevicePage(): VNode {
  const [absence, setAbsence] = useState<Absence>();
  const back = (): void => {
    // The first tab is the one with news: a failed join, or fresh scans.
    location.hash = "";
    setAbsence(undefined);
  };
  if (!absence) return <Visit onAway={setAbsence} />;
  return (
    <Shell title={TITLE}>
      <Away absence={absence} onBack={back} />
    </Shell>
  );
}

mount(<DevicePage />);
