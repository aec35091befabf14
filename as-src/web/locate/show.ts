import { putFixed } from "../../base/numbers";
import { putJsonBool } from "../../json/writer";
import { putCoordinates } from "../../log/json";
import { scan } from "../../log/ring";
import { beginJsonReply, body, endReply } from "../reply";
import { putKeyParameter } from "./key";
import { hasGoogleKey } from "./service";

function putMapUrl(): void {
  putKeyParameter(body.text(',"map_url":"https://www.google.com/maps/embed/v1/place?'));
  putFixed(body.text("&q="), scan.lat, 7);
  putFixed(body.text(","), scan.lng, 7).text('&zoom=16"');
}

/** Answers with the location of `scan`. Google's terms allow its answers on its own map only. */
export function showLocation(cached: bool): void {
  putCoordinates(beginJsonReply().text("{"));
  putJsonBool(body.text(',"cached":'), cached);
  if (scan.google) body.text(',"location_source":"google"');
  if (scan.google && hasGoogleKey()) putMapUrl();
  body.text("}");
  endReply();
}
