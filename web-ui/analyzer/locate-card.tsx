import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { GOOGLE_GEOLOCATE_URL } from "../../protocol/settings.ts";
import { typicalScan, type Spot } from "../../protocol/stays.ts";
import { Field } from "../common/form.tsx";
import { count } from "../common/format.ts";
import { useAction, useStored } from "../common/hooks.ts";
import { Card, Outcome } from "../common/parts.tsx";
import type { Entry, Found } from "./collection.ts";
import { isGoogle, locate, type Service } from "./service.ts";

const KNOWN = [
  [GOOGLE_GEOLOCATE_URL, "Google"],
  ["https://api.beacondb.net/v1/geolocate", "BeaconDB"],
] as const;

/** Keys are kept by kind of service, so that Google's is never sent to another. */
export function useService(): { service: Service; googleKey: string; fields: VNode } {
  const [choice, setChoice] = useStored("service", GOOGLE_GEOLOCATE_URL);
  const [otherUrl, setOtherUrl] = useStored("service-url");
  const [googleKey, setGoogleKey] = useStored("google-key");
  const [otherKey, setOtherKey] = useStored("service-key");
  const google = choice === GOOGLE_GEOLOCATE_URL;
  const service = {
    url: choice || otherUrl.trim(),
    key: (google ? googleKey : choice ? "" : otherKey).trim(),
  };
  const fields = (
    <>
      <Field
        label="Location service"
        choices={[...KNOWN, ["", "Another, such as your companion"]]}
        value={choice}
        onInput={setChoice}
      />
      {!choice && (
        <Field
          label="Service address"
          placeholder="http://127.0.0.1:8083/v1/geolocate"
          value={otherUrl}
          onInput={setOtherUrl}
        />
      )}
      {(google || !choice) && (
        <Field
          label="API key"
          type="password"
          help="Kept in this browser, and sent to this service only."
          value={google ? googleKey : otherKey}
          onInput={google ? setGoogleKey : setOtherKey}
        />
      )}
    </>
  );
  return { service, googleKey: googleKey.trim(), fields };
}

/** A position that one of a spot's scans has already serves the others. */
function knownPosition(spot: Spot<Entry>): Found | undefined {
  const { location, location_source } = spot.scans.find((scan) => scan.location) ?? {};
  return location && { location, ...(location_source && { location_source }) };
}

interface LocateProps {
  spots: Spot<Entry>[];
  service: Service;
  /** The fields that choose the service. */
  children: VNode;
  onBusy(busy: boolean): void;
  onFound(found: Map<number, Found>): void;
}

export function LocateCard({ spots, service, children, onBusy, onFound }: LocateProps): VNode {
  const action = useAction();
  const [progress, setProgress] = useState<{ done: number; abort: AbortController }>();
  const open = spots.filter((spot) => spot.scans.some((scan) => !scan.location));
  const requests = open.filter((spot) => !knownPosition(spot)).length;

  const locateAll = async (): Promise<string> => {
    const abort = new AbortController();
    const found = new Map<number, Found>();
    let unknown = 0;
    onBusy(true);
    try {
      for (const [done, spot] of open.entries()) {
        setProgress({ done, abort });
        const answer = knownPosition(spot) ?? (await locate(service, typicalScan(spot).aps, abort.signal));
        if (!answer) unknown++;
        else for (const scan of spot.scans) if (!scan.location) found.set(scan.index, answer);
      }
    } catch (error) {
      if (!abort.signal.aborted) throw error;
    } finally {
      // Answers may have been paid for, so they are kept after a failure too.
      onFound(found);
      setProgress(undefined);
      onBusy(false);
    }
    const missed = unknown ? ` The service did not know ${count(unknown, "place")}.` : "";
    return `${abort.signal.aborted ? "Cancelled. " : ""}Located ${count(found.size, "scan")}.${missed}`;
  };

  return (
    <Card title="Locate">
      {children}
      <Outcome of={action} />
      {progress ? (
        <div class="row">
          <progress class="grow" aria-label="Places asked about" max={open.length} value={progress.done} />
          <span class="quiet">
            {progress.done} of {open.length}
          </span>
          <button onClick={() => progress.abort.abort()}>Cancel</button>
        </div>
      ) : (
        <div class="row">
          <button class="primary" disabled={open.length === 0} onClick={() => action.run(locateAll)}>
            Locate all
          </button>
          <small class="grow">
            {open.length === 0
              ? "Every scan has a position."
              : `${count(requests, isGoogle(service) ? "billable request" : "request")}: one for each stay or stop.`}
          </small>
        </div>
      )}
    </Card>
  );
}
