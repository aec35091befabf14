import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Scan } from "../../protocol/scan.ts";
import { download, exportName } from "../common/download.ts";
import { count, dotted } from "../common/format.ts";
import { useAction } from "../common/hooks.ts";
import { Card, Confirm, Dialog, Empty, Notice, Outcome } from "../common/parts.tsx";
import { mount, Shell } from "../common/shell.tsx";
import { googleEmbedUrl } from "../map/google-map.tsx";
import type { Point } from "../map/shapes.ts";
import { useOwnTiles } from "../map/tile-field.tsx";
import { TileSource } from "../map/tiles.ts";
import { TrackMap } from "../map/track-map.tsx";
import { fixesOf } from "../scans/rows.ts";
import { ScanDetail } from "../scans/scan-detail.tsx";
import { ScanList } from "../scans/scan-list.tsx";
import { analyse, GOOGLE_KEEP_DAYS, merge, withLocations, type Entry, type Found } from "./collection.ts";
import { FORMATS } from "./exports.ts";
import { LocateCard, useService } from "./locate-card.tsx";
import { PlacesCard, placeShapes, placesOf } from "./places.tsx";
import { locate, type Service } from "./service.ts";
import { Sources } from "./sources.tsx";

function ExportCard({ scans }: { scans: Scan[] }): VNode {
  const located = scans.some((scan) => scan.location);
  return (
    <Card title="Export">
      <div class="row">
        {Object.entries(FORMATS).map(([name, { write, needsPositions }]) => (
          <button
            disabled={needsPositions && !located}
            onClick={() => download(exportName(name.toLowerCase()), write(scans))}
          >
            {name}
          </button>
        ))}
      </div>
      <small>This page keeps no scans. Export JSON to open them again, with their positions.</small>
      {scans.some((scan) => scan.location_source === "google") && (
        <Notice kind="warning">
          Some positions are Google's. Its terms let you keep them {GOOGLE_KEEP_DAYS} days, and show them on
          no other map.
        </Notice>
      )}
    </Card>
  );
}

interface LocateOneProps {
  entry: Entry;
  service: Service;
  onFound(found: Map<number, Found>): void;
}

function LocateOne({ entry, service, onFound }: LocateOneProps): VNode {
  const action = useAction();
  const ask = async (): Promise<void> => {
    const found = await locate(service, entry.aps);
    if (!found) throw new Error("The location service does not know enough of these networks.");
    onFound(new Map([[entry.index, found]]));
  };
  return (
    <>
      <Outcome of={action} />
      <div class="row">
        <button class="primary" disabled={action.busy} onClick={() => action.run(ask)}>
          Locate
        </button>
      </div>
    </>
  );
}

function Analyzer(): VNode {
  const [scans, setScans] = useState<Scan[]>([]);
  const [opened, setOpened] = useState<number>();
  const [locating, setLocating] = useState(false);
  const reading = useAction();
  const { service, googleKey, fields } = useService();
  const { tiles, field: tileField } = useOwnTiles();
  const analysis = useMemo(() => analyse(scans), [scans]);
  const fixes = useMemo(() => fixesOf(analysis.entries), [analysis]);
  const places = useMemo(() => placesOf(analysis), [analysis]);
  const placeMarks = useMemo(() => placeShapes(places), [places]);

  const entry = analysis.entries[opened ?? -1];
  const open = ({ index }: Entry): void => setOpened(index);
  const add = (added: Scan[]): void => setScans((known) => merge(known, added));
  const keep = (found: Map<number, Found>): void => setScans((known) => withLocations(known, found));
  const clear = async (): Promise<void> => reading.run(async () => setScans([]));
  const embedUrl = (at?: Point): string | undefined =>
    googleKey && at ? googleEmbedUrl(googleKey, at) : undefined;
  // Answers are matched to scans by index, so the scans must not change while any are awaited.
  const sources = <Sources action={reading} disabled={locating || reading.busy} onScans={add} />;

  if (scans.length === 0) {
    return (
      <div class="stack narrow">
        <Empty title="See where a device has been">
          <p class="quiet">
            Drop scan files anywhere on this page, or read them from a device on your network.
          </p>
          <div class="row">{sources}</div>
        </Empty>
        <Outcome of={reading} />
      </div>
    );
  }
  return (
    <TileSource.Provider value={tiles}>
      <div class="row spread">
        <p>{dotted(count(scans.length, "scan"), `${fixes.length.toLocaleString()} located`)}</p>
        <div class="row">
          {sources}
          {!locating && (
            <Confirm label="Clear" question="Clear these scans?" onConfirm={clear}>
              Positions that you have not exported are lost. Your files and the device stay as they are.
            </Confirm>
          )}
        </div>
      </div>
      <Outcome of={reading} />
      <div class="columns">
        <div class="stack">
          <Card title="Track">
            {fixes.length ? (
              <TrackMap fixes={fixes} subject={fixes.length} places={placeMarks} embedUrl={embedUrl} />
            ) : (
              <p class="quiet">No scan has a position yet. Choose a location service, then Locate all.</p>
            )}
          </Card>
          <LocateCard spots={analysis.spots} service={service} onBusy={setLocating} onFound={keep}>
            {fields}
          </LocateCard>
          <ExportCard scans={scans} />
        </div>
        <div class="stack">
          <PlacesCard places={places} onOpen={open} />
          <Card title="Stays and trips">
            <ScanList legs={analysis.legs} onOpen={open} />
          </Card>
          <Card title="Map">{tileField}</Card>
        </div>
      </div>
      {entry && (
        <Dialog title={`Scan ${entry.id}`} onClose={() => setOpened(undefined)}>
          {!entry.location && <LocateOne entry={entry} service={service} onFound={keep} />}
          <ScanDetail scan={entry} embedUrl={embedUrl(entry.location)} />
        </Dialog>
      )}
    </TileSource.Provider>
  );
}

mount(
  <Shell title="WiFi Locator analyzer">
    <Analyzer />
  </Shell>,
);
