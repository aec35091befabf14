import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { ago, dotted } from "../common/format.ts";
import { useInterval, useLoad } from "../common/hooks.ts";
import { fetchJson } from "../common/http.ts";
import { Empty, Loaded } from "../common/parts.tsx";
import { mount, Shell } from "../common/shell.tsx";
import { OSM_TILES, TileSource } from "../map/tiles.ts";
import { TrackMap } from "../map/track-map.tsx";
import { locationFix, trackFixes, type Track } from "../map/track.ts";

const REFRESH_MS = 60_000;

type Newest = Parameters<typeof locationFix>[0] & { addr?: string };

interface Shared {
  newest?: Newest;
  track: Track & { tiles?: string; tilesCredit?: string };
}

/** A view can reach its own address and nothing else of the companion. */
async function readView(signal: AbortSignal): Promise<Shared> {
  const ask = <T,>(part: string): Promise<T> =>
    fetchJson(`${location.origin}${location.pathname}?${part}=1`, {
      signal,
      silence: "The server does not answer.",
    });
  const [last, track] = await Promise.all([
    ask<{ data: Newest[] }>("lastpos"),
    ask<Shared["track"]>("track"),
  ]);
  return { newest: last.data[0], track };
}

function SharedTrack({ newest, track }: Shared): VNode {
  const fixes = useMemo(
    () => [...trackFixes(track), ...(newest?.source === "google" ? [locationFix(newest)] : [])],
    [track],
  );
  if (fixes.length === 0) {
    return (
      <Empty title="Nothing to show">
        <p class="quiet">There is no position in the period that this link shares.</p>
      </Empty>
    );
  }
  return (
    <TileSource.Provider value={{ url: track.tiles ?? OSM_TILES, credit: track.tilesCredit }}>
      <div class="card">
        {newest && <p>{dotted(`Last seen ${ago(newest.tst)}`, newest.addr)}</p>}
        <TrackMap fixes={fixes} />
      </div>
    </TileSource.Provider>
  );
}

function View(): VNode {
  const view = useLoad(readView);
  useInterval(view.reload, REFRESH_MS);
  return (
    <Shell title={document.title}>
      <Loaded of={view}>{(shared) => <SharedTrack {...shared} />}</Loaded>
    </Shell>
  );
}

mount(<View />);
