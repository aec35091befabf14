import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { useLoad, useStored } from "../common/hooks.ts";
import { Empty, Loaded } from "../common/parts.tsx";
import { mount, Shell, useTab } from "../common/shell.tsx";
import { OSM_TILES, TileSource } from "../map/tiles.ts";
import { api, keyOf, pageUrl, type Device, type Session } from "./api.ts";
import { DeviceTable } from "./device-table.tsx";
import { useDevices } from "./live.ts";
import { MapPage } from "./map-page.tsx";
import { ZonesPage } from "./zones-page.tsx";
import "./companion.css";

const TABS = ["Map", "Zones"] as const;

function NoDevices({ user }: { user: string }): VNode {
  return (
    <div class="narrow">
      <Empty title="No device has reported yet">
        <p class="quiet">They appear here by themselves.</p>
        <p>
          A tracker sends its scans to your broker:
          <br />
          <code>mqtt://HOST:1883/locator/{user}/DEVICE/log</code>
        </p>
        <p>
          OwnTracks sends there too, or by HTTP to
          <br />
          <code>{pageUrl("pub")}</code>
        </p>
      </Empty>
    </div>
  );
}

function Devices({ tab, session }: { tab: string; session: Session }): VNode {
  const devices = useDevices();
  const [remembered, remember] = useStored("chosen-device");
  // The first choice is held, or the map would jump to whichever device reported last.
  const first = useRef<string>(undefined);
  const page = (list: Device[]): VNode => {
    const find = (key?: string): Device | undefined => list.find((device) => keyOf(device) === key);
    const chosen =
      find(remembered) ?? find(first.current) ?? [...list].sort((a, b) => b.lastSeen - a.lastSeen)[0];
    if (!chosen) return <NoDevices user={session.user ?? "USER"} />;
    first.current = keyOf(chosen);
    if (tab === "Zones") {
      // Zones show where someone lives, so a friend's are not shown.
      const firstUser = chosen.canChange ? chosen.user : (session.user ?? "");
      return <ZonesPage devices={list.filter((device) => device.canChange)} firstUser={firstUser} />;
    }
    return (
      <MapPage devices={list} chosen={chosen} onChange={devices.reload}>
        <DeviceTable
          devices={list}
          chosen={chosen}
          live={devices.live}
          onChoose={(to) => remember(keyOf(to))}
        />
      </MapPage>
    );
  };
  return (
    <TileSource.Provider value={{ url: session.tiles ?? OSM_TILES, credit: session.tilesCredit }}>
      <Loaded of={devices}>{page}</Loaded>
    </TileSource.Provider>
  );
}

function Companion(): VNode {
  const tab = useTab(TABS);
  const session = useLoad(() => api<Session>("session"));
  return (
    <Shell title="WiFi Locator" tabs={TABS} current={tab}>
      <Loaded of={session}>{(value) => <Devices tab={tab} session={value} />}</Loaded>
    </Shell>
  );
}

mount(<Companion />);
