/** The stored fingerprints. Nothing is held in memory: a look-up reads only those of the addresses heard. */
import { sql, type RawBuilder, type Selectable } from "kysely";
import type { Location } from "../../../protocol/scan.ts";
import { addressNumber } from "../../core/store/access-points.ts";
import { prepared } from "../../core/store/statements.ts";
import type { Db } from "../../core/store/store.ts";
import type { Tables } from "../../core/store/tables.ts";
import { estimate, strength, totalStrength } from "./estimate.ts";
import { usableSignals, type Observation, type Signal } from "./observation.ts";
import { ONE_ROW } from "./tables.ts";
import { trustedAps } from "./trusted-aps.ts";

/** The owner of observations that every user may draw on. */
export const SHARED = "";
/** A look-up uses this many of a scan's strongest signals. */
export const MAX_SIGNALS = 40;
/** Of each address it ranks this many sightings, which bounds its cost, and reads the most recent in full. */
const RANKED_SIGHTINGS = 4000;
const RECENT_SIGHTINGS = 30;
const CANDIDATES = 100;

type Row = Selectable<Tables["fingerprints"]>;

function signalsOf(row: Pick<Row, "signals">): Signal[] {
  return row.signals.split(" ").map((text) => ({ bssid: text.slice(0, 17), rssi: Number(text.slice(17)) }));
}

export function observationOf(row: Pick<Row, "tst" | "lat" | "lng" | "accuracy" | "signals">): Observation {
  const { tst, lat, lng, accuracy } = row;
  return { timestamp: tst, location: { lat, lng, accuracy }, aps: signalsOf(row) };
}

/** The arguments are `user`, `total`, and for each signal `bssid<n>` and `strength<n>`. */
function nearQuery(signals: number, everyone: boolean) {
  return prepared((_, $: Record<string, unknown>) => {
    const visible = everyone ? sql`` : sql`and owner in (${SHARED}, ${$.user})`;
    const newest = (limit: number): RawBuilder<unknown> => {
      const perAddress = Array.from(
        { length: signals },
        (_, n) => sql`
          select * from (
            select fingerprint_id, strength, total, cast(${$[`strength${n}`]} as integer) as heard
            from sightings where bssid = ${$[`bssid${n}`]} ${visible} order by tst desc limit ${sql.lit(limit)}
          ) as of_address`,
      );
      return sql`(${sql.join(perAddress, sql` union all `)}) as newest`;
    };
    // Ranking in the database spares reading the thousands of fingerprints of a well-surveyed building.
    const similarity = sql`sum(case when strength < heard then strength else heard end) * 1.0 / (max(total) + ${$.total})`;
    return sql<Row>`
      select * from fingerprints where id in (
        select fingerprint_id from (
          select fingerprint_id from ${newest(RANKED_SIGHTINGS)}
          group by fingerprint_id order by ${similarity} desc, fingerprint_id limit ${sql.lit(CANDIDATES)}
        ) as best
        union all select fingerprint_id from ${newest(RECENT_SIGHTINGS)}
      ) order by id`;
  });
}

const NEAR = [false, true].map((everyone) =>
  Array.from({ length: MAX_SIGNALS }, (_, n) => nearQuery(n + 1, everyone)),
);
const firstUser = prepared((db) => db.selectFrom("users").select("name").limit(ONE_ROW));

/**
 * The fingerprints most like `signals`, and the newest of each address, which show where it stands now.
 * They are the user's and the shared ones, or without a user everyone's.
 */
export async function fingerprintsNear(db: Db, signals: readonly Signal[], user?: string): Promise<Row[]> {
  const given: Record<string, unknown> = { user, total: totalStrength(signals) };
  for (const [n, { bssid, rssi }] of signals.entries())
    [given[`bssid${n}`], given[`strength${n}`]] = [addressNumber(bssid), strength(rssi)];
  return NEAR[Number(user === undefined)]![signals.length - 1]?.(db, given) ?? [];
}

interface LookUp {
  location?: Location;
  /** Addresses that would mislead a provider too. */
  misleading: Set<string>;
}

export async function lookUp(db: Db, aps: readonly Signal[], user?: string): Promise<LookUp> {
  const signals = usableSignals(aps).slice(0, MAX_SIGNALS);
  const known = await fingerprintsNear(db, signals, user);
  const trust = trustedAps(signals, known.map(observationOf));
  return { location: estimate(signals, trust), misleading: trust.misleading };
}

/** A look-up for a user's device. Until there are users to tell apart, all observations serve everyone. */
export async function lookUpFor(db: Db, user: string, aps: readonly Signal[]): Promise<LookUp> {
  const [anyUser] = await firstUser(db, {});
  return lookUp(db, aps, anyUser && user);
}
