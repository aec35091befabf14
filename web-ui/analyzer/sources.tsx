import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { InputError, messageOf } from "../../protocol/input-error.ts";
import { MAX_SCAN_FILE_BYTES, readScanFile } from "../../protocol/scan-file.ts";
import type { Scan } from "../../protocol/scan.ts";
import { Field, Form } from "../common/form.tsx";
import { count } from "../common/format.ts";
import { useAction, useStored, type Action } from "../common/hooks.ts";
import { Dialog } from "../common/parts.tsx";
import { dropExpired, GOOGLE_KEEP_DAYS } from "./collection.ts";
import { readDevice } from "./read-device.ts";

type AddScans = (scans: Scan[]) => void;

/** Good files are added even when others are broken; each broken one is named with its cause. */
async function importFiles(files: File[], onScans: AddScans): Promise<string> {
  const read: Scan[][] = [];
  const faults: string[] = [];
  let expired = 0;
  for (const file of files) {
    try {
      // One byte over the limit is enough for the reader to refuse the file.
      const bytes = new Uint8Array(await file.slice(0, MAX_SCAN_FILE_BYTES + 1).arrayBuffer());
      const { scans, dropped } = dropExpired(await readScanFile(bytes, file.name), file.lastModified);
      read.push(scans);
      expired += dropped;
    } catch (error) {
      faults.push(error instanceof InputError ? error.message : `${file.name}: ${messageOf(error)}`);
    }
  }
  const scans = read.flat();
  onScans(scans);
  const summary = `Read ${count(scans.length, "scan")} from ${count(read.length, "file")}.`;
  if (faults.length) throw new Error([...faults, ...(read.length ? [summary] : [])].join("\n"));
  const note = ` Left out ${count(expired, "position")} that Google gave over ${GOOGLE_KEEP_DAYS} days ago.`;
  return expired ? summary + note : summary;
}

/** Makes the whole window a target for dropped files. */
function useDrop(onFiles: (files: File[]) => void): void {
  useEffect(() => {
    const over = (event: DragEvent): void => event.preventDefault();
    const drop = (event: DragEvent): void => {
      event.preventDefault();
      onFiles([...(event.dataTransfer?.files ?? [])]);
    };
    addEventListener("dragover", over);
    addEventListener("drop", drop);
    return () => {
      removeEventListener("dragover", over);
      removeEventListener("drop", drop);
    };
  });
}

function ConnectDialog({ onScans, onClose }: { onScans: AddScans; onClose(): void }): VNode {
  const [address, setAddress] = useStored("device", "locator.local");
  const [password, setPassword] = useState("");
  const action = useAction();
  return (
    <Dialog title="Connect to a device" onClose={onClose}>
      <Form
        action={action}
        submit="Connect"
        onSubmit={() => readDevice(address, password).then(onScans).then(onClose)}
      >
        <Field
          label="Device address"
          help="Press its BOOT button first, so that it is awake."
          required
          value={address}
          onInput={setAddress}
        />
        <Field
          label="Password"
          type="password"
          help="Empty if it has none."
          value={password}
          onInput={setPassword}
        />
      </Form>
    </Dialog>
  );
}

interface SourcesProps {
  /** Reports what was read. */
  action: Action;
  disabled: boolean;
  onScans: AddScans;
}

export function Sources({ action, disabled, onScans }: SourcesProps): VNode {
  const picker = useRef<HTMLInputElement>(null);
  const [connecting, setConnecting] = useState(false);
  const read = (files: File[]): void => {
    if (files.length && !disabled) action.run(() => importFiles(files, onScans));
  };
  const pick = (input: HTMLInputElement): void => {
    read([...(input.files ?? [])]);
    input.value = "";
  };
  const fromDevice: AddScans = (scans) =>
    action.run(async () => {
      onScans(scans);
      return `Read ${count(scans.length, "scan")} from the device.`;
    });
  useDrop(read);
  return (
    <>
      <input ref={picker} type="file" multiple hidden onChange={(event) => pick(event.currentTarget)} />
      <button disabled={disabled} onClick={() => picker.current?.click()}>
        {action.busy ? "Reading…" : "Import files"}
      </button>
      <button disabled={disabled} onClick={() => setConnecting(true)}>
        Connect to a device
      </button>
      {connecting && <ConnectDialog onScans={fromDevice} onClose={() => setConnecting(false)} />}
    </>
  );
}
