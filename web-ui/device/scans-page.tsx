import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Scan } from "../../protocol/scan.ts";
import { exportName } from "../common/download.ts";
import { count } from "../common/format.ts";
import { useAction, useLoad } from "../common/hooks.ts";
import { Card, Confirm, Dialog, Empty, Loaded, Outcome } from "../common/parts.tsx";
import { googleEmbedUrl } from "../map/google-map.tsx";
import { TrackMap } from "../map/track-map.tsx";
import { fixesOf } from "../scans/rows.ts";
import { ScanDetail } from "../scans/scan-detail.tsx";
import { ScanList } from "../scans/scan-list.tsx";
import { api } from "./api.ts";
import { legsOf, placed, readRows, type Answer, type DeviceRow } from "./scan-rows.ts";

const FIRST_ROWS = 200;
const MORE_ROWS = 1000;

const locate = (id: number): Promise<Answer> => api(`locate?id=${id}`, "POST");

/** Google's embed needs the key, which the device gives only with one of Google's answers, a cached one too. */
function useEmbedKey(rows: DeviceRow[]): string | null | undefined {
  const id = rows.find((row) => row.location_source === "google")?.id;
  const url = useLoad(async () => (id === undefined ? undefined : locate(id)), [id]).value?.map_url;
  return url && new URL(url).searchParams.get("key");
}

interface DialogProps {
  row: DeviceRow;
  embedUrl?: string;
  onLocated(answer: Answer): void;
  onDeleted(): void;
  onClose(): void;
}

function ScanDialog({ row, embedUrl, onLocated, onDeleted, onClose }: DialogProps): VNode {
  const { id, location, location_source } = row;
  const scan = useLoad(() => api<Scan>(`scan?id=${id}`), [id]);
  const action = useAction();
  const remove = (): Promise<void> => api(`scan?id=${id}`, "DELETE").then(onDeleted);
  return (
    <Dialog title={`Scan ${id}`} onClose={onClose}>
      {!location && (
        <div class="row">
          <button
            class="primary"
            disabled={action.busy}
            onClick={() => action.run(() => locate(id).then(onLocated))}
          >
            {action.busy ? "Locating…" : "Locate"}
          </button>
        </div>
      )}
      <Outcome of={action} />
      <Loaded of={scan}>
        {(value) => <ScanDetail scan={{ ...value, location, location_source }} embedUrl={embedUrl} />}
      </Loaded>
      <div>
        <Confirm label="Delete" question={`Delete scan ${id}?`} onConfirm={remove}>
          It cannot be brought back.
        </Confirm>
      </div>
    </Dialog>
  );
}

interface ScansProps {
  total: number;
  onChange(): void;
}

function Scans({ newest, total, onChange }: ScansProps & { newest: DeviceRow[] }): VNode {
  const [rows, setRows] = useState(newest);
  const [more, setMore] = useState(newest.length === FIRST_ROWS);
  const [openedId, setOpenedId] = useState<number>();
  const loading = useAction();
  const legs = useMemo(() => legsOf(rows), [rows]);
  const fixes = useMemo(() => fixesOf(rows), [rows]);
  const key = useEmbedKey(rows);
  const opened = rows.find((row) => row.id === openedId);

  const loadOlder = async (): Promise<void> => {
    const older = await readRows(MORE_ROWS, rows[0]?.id);
    setRows((known) => [...older, ...known]);
    setMore(older.length === MORE_ROWS);
  };
  const keepOnly = (kept: DeviceRow[]): void => {
    setRows(kept);
    onChange();
  };
  const deleteAll = async (): Promise<void> => {
    await api("scans", "DELETE");
    setMore(false);
    keepOnly([]);
  };
  const located = (answer: Answer): void =>
    setRows((known) => known.map((row) => (row.id === openedId ? { ...row, ...placed(answer) } : row)));

  if (rows.length === 0 && !more) {
    return (
      <div class="narrow">
        <Empty title="No scans yet">
          <p class="quiet">
            Choose Start scanning, carry the device around, then press its BOOT button to see them here.
          </p>
        </Empty>
      </div>
    );
  }
  const tools = (
    <>
      <a class="button" href="/api/export" download={exportName("json")}>
        Export
      </a>
      <Confirm label="Delete all" question="Delete every scan?" onConfirm={deleteAll}>
        Those that have not been sent or exported are lost for good.
      </Confirm>
    </>
  );
  return (
    <div class={fixes.length ? "columns" : "narrow"}>
      {fixes.length > 0 && (
        <Card title="Located scans">
          <TrackMap
            fixes={fixes}
            subject={fixes.length}
            embedUrl={(fix) => (key ? googleEmbedUrl(key, fix) : undefined)}
          />
        </Card>
      )}
      <Card title={count(total, "scan")} tools={tools}>
        {fixes.length === 0 && <p class="quiet">Open a scan to see what it heard, and to locate it.</p>}
        <ScanList legs={legs} onOpen={(row) => setOpenedId(row.id)} />
        <Outcome of={loading} />
        {more && (
          <div class="row">
            <button disabled={loading.busy} onClick={() => loading.run(loadOlder)}>
              {loading.busy ? "Loading…" : "Load older scans"}
            </button>
            <small>
              The newest {rows.length.toLocaleString()} are loaded. The last group may have begun earlier.
            </small>
          </div>
        )}
      </Card>
      {opened && (
        <ScanDialog
          row={opened}
          embedUrl={key && opened.location ? googleEmbedUrl(key, opened.location) : undefined}
          onLocated={located}
          onDeleted={() => keepOnly(rows.filter((row) => row !== opened))}
          onClose={() => setOpenedId(undefined)}
        />
      )}
    </div>
  );
}

export function ScansPage(props: ScansProps): VNode {
  const newest = useLoad(() => readRows(FIRST_ROWS));
  return <Loaded of={newest}>{(rows) => <Scans newest={rows} {...props} />}</Loaded>;
}
