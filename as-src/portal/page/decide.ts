import { Reason } from "../../open/reason";
import { Action, exchange } from "../exchange";
import { bestForm } from "./form";
import { refreshSeconds, scriptSubmits } from "./redirects";
import { saysFree, sells } from "./text";
import { addressRank, noteDemand, Rank, unknownLinks } from "./ways";

// Beside a demand for credentials or money, only a way that is plainly free is taken.

function usableFormRank(): i32 {
  if (exchange.demand && !bestForm.standsAlone) return Rank.NONE;
  if (!bestForm.automatic) return bestForm.rank;
  return scriptSubmits && !exchange.demand ? Rank.PLAIN_FORM : Rank.NONE;
}

function usableAddressRank(): i32 {
  if (exchange.demand && addressRank != Rank.ACCEPT_LINK && addressRank != Rank.LIKELY_LINK) return Rank.NONE;
  return addressRank == Rank.UNKNOWN_LINK && unknownLinks > 1 ? Rank.NONE : addressRank;
}

function actionOfAddress(): Action {
  if (addressRank == Rank.REFRESH) exchange.waitSeconds = refreshSeconds;
  const automatic = (1 << Rank.FRAME) | (1 << Rank.NESTED_SCRIPT) | (1 << Rank.REFRESH) | (1 << Rank.SCRIPT);
  return (automatic >> addressRank) & 1 ? Action.FOLLOW : Action.LINK;
}

/** Chooses the one thing to do on a page that has been read. */
export function decide(): Action {
  if (sells) noteDemand(Reason.PAYMENT);
  if (sells && !saysFree) return Action.NONE;
  const formRank = usableFormRank();
  const otherRank = usableAddressRank();
  exchange.certain = max(formRank, otherRank) >= Rank.ACCEPT_LINK;
  if (formRank > otherRank) return bestForm.posts ? Action.POST_FORM : Action.GET_FORM;
  return otherRank ? actionOfAddress() : Action.NONE;
}
