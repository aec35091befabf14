/**
 * The positioning method. Similar fingerprints and the positions of the access points all vote, and the
 * answer is the weighted median of the votes. `bench/locating.ts cross-validate` scores these constants.
 */
import type { Location } from "../../../protocol/scan.ts";
import {
  ASSUMED_ACCURACY,
  centreOf,
  flatMetres,
  type Observation,
  type Point,
  type Signal,
  type Weighted,
} from "./observation.ts";
import type { Trust, FixedAp } from "./trusted-aps.ts";

const NEIGHBOURS = 40;
/** How steeply a fingerprint's vote grows with its similarity. */
const SHARPNESS = 6;
/** The access points' positions together weigh as much as one fingerprint of this similarity. */
const ACCESS_POINT_SIMILARITY = 0.35;
/** Votes within this many metres are averaged; farther ones pull no harder for being farther. */
const AVERAGING_METRES = 6;
const MEDIAN_STEPS = 10;
/** The stated accuracy grows with the votes' scatter, with a poor best fit, and with thin evidence. */
const SCATTER_FACTOR = 1.5;
const MISFIT_METRES = 150;
const ONE_SIGHTING_METRES = 300;
const LEAST_METRES = 6;

interface Vote extends Weighted {
  /** Of the position that was learned. */
  accuracy: number;
}

interface Match {
  observation: Observation;
  similarity: number;
}

export const strength = (rssi: number): number => Math.max(rssi + 110, 1) ** 2;
const say = (similarity: number): number => (1.02 - similarity) ** -SHARPNESS;
const accuracyOf = ({ location }: Observation): number => location.accuracy || ASSUMED_ACCURACY;

function sum<T>(items: readonly T[], value: (item: T) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}

export function totalStrength(aps: readonly Signal[]): number {
  return sum(aps, ({ rssi }) => strength(rssi));
}

/** The most similar fingerprints by the Sørensen index, best first. */
function bestMatches(scan: readonly Signal[], { trusted, misleading }: Trust): Match[] {
  const total = (aps: readonly Signal[]): number =>
    totalStrength(aps.filter(({ bssid }) => !misleading.has(bssid)));
  const shared = new Map<Observation, number>();
  for (const { signal, sightings } of trusted) {
    for (const { observation, rssi } of sightings) {
      shared.set(observation, (shared.get(observation) ?? 0) + strength(Math.min(rssi, signal.rssi)));
    }
  }
  const heard = total(scan);
  return [...shared]
    .map(([observation, both]) => ({
      observation,
      similarity: (2 * both) / (heard + total(observation.aps)),
    }))
    .sort((a, b) => b.similarity - a.similarity)
    .slice(0, NEIGHBOURS);
}

/** A position that was itself vague counts for less. */
function vote(point: Point, weight: number, accuracy: number): Vote {
  return { point, accuracy, weight: weight / (1 + (accuracy / ASSUMED_ACCURACY) ** 2) };
}

function accessPointVotes(trusted: readonly FixedAp[]): Vote[] {
  const total = sum(trusted, ({ signal }) => strength(signal.rssi));
  return trusted.map(({ signal, sightings, position }) => {
    const accuracy = sum(sightings, ({ observation }) => accuracyOf(observation)) / sightings.length;
    return vote(position, (say(ACCESS_POINT_SIMILARITY) * strength(signal.rssi)) / total, accuracy);
  });
}

/** Weiszfeld's iteration. */
function medianOf(votes: readonly Vote[]): Point {
  let median = centreOf(votes);
  for (let step = 0; step < MEDIAN_STEPS; step++) {
    median = centreOf(
      votes.map(({ point, weight }) => ({
        point,
        weight: weight / Math.max(flatMetres(median, point), AVERAGING_METRES),
      })),
    );
  }
  return median;
}

/** The radius that holds the truth about four times in five. */
function accuracyAround(median: Point, votes: readonly Vote[], best: number, evidence: number): number {
  const mean = (value: (vote: Vote) => number): number =>
    sum(votes, (each) => each.weight * value(each)) / sum(votes, ({ weight }) => weight);
  return Math.hypot(
    mean(({ accuracy }) => accuracy),
    SCATTER_FACTOR * mean(({ point }) => flatMetres(median, point)),
    MISFIT_METRES * (1 - best) ** 3,
    ONE_SIGHTING_METRES / evidence,
    LEAST_METRES,
  );
}

export function estimate(scan: readonly Signal[], trust: Trust): Location | undefined {
  const matches = bestMatches(scan, trust);
  if (!matches[0]) return undefined;
  const votes = [
    ...matches.map(({ observation, similarity }) =>
      vote(observation.location, say(similarity), accuracyOf(observation)),
    ),
    ...accessPointVotes(trust.trusted),
  ];
  const median = medianOf(votes);
  const evidence = matches.length * trust.trusted.length;
  return {
    lat: Number(median.lat.toFixed(6)),
    lng: Number(median.lng.toFixed(6)),
    accuracy: Math.ceil(accuracyAround(median, votes, matches[0].similarity, evidence)),
  };
}
