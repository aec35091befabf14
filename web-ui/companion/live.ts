import { useEffect, useRef, useState } from "preact/hooks";
import { useInterval, useLoad, type Load } from "../common/hooks.ts";
import { api, pageUrl, type Device } from "./api.ts";

const RECONNECT_MS = 3000;
const REFRESH_MS = 1000;
/** A tracker that reports from an unknown place causes no push, so the list is also read this often. */
const POLL_MS = 10_000;

/** The devices, read again at most once a second while the companion pushes news. */
export function useDevices(): Load<Device[]> & { live: boolean } {
  const devices = useLoad((signal) => api<Device[]>("devices", {}, { signal }));
  const [live, setLive] = useState(false);
  const stale = useRef(false);

  useEffect(() => {
    let socket: WebSocket;
    let timer: ReturnType<typeof setTimeout>;
    const connect = (): void => {
      socket = new WebSocket(pageUrl("ws/last").replace(/^http/, "ws"));
      socket.onmessage = () => (stale.current = true);
      socket.onopen = () => setLive((stale.current = true));
      socket.onclose = () => {
        setLive(false);
        timer = setTimeout(connect, RECONNECT_MS);
      };
    };
    connect();
    return () => {
      clearTimeout(timer);
      socket.onclose = null;
      socket.close();
    };
  }, []);

  useInterval(() => (stale.current = true), POLL_MS);
  useInterval(() => {
    if (!stale.current || devices.busy) return;
    stale.current = false;
    devices.reload();
  }, REFRESH_MS);
  return { ...devices, live };
}
