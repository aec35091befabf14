import { InputError } from "../../../protocol/input-error.ts";
import { defineFeature } from "../../core/feature.ts";
import { actAsProvider, SHARED } from "../locate/index.ts";
import { geosubmitRows } from "./geosubmit.ts";
import { importSurvey } from "./survey.ts";
import { Tally } from "./tally.ts";

/** Both as sent and unpacked. */
const MAX_BODY_BYTES = 10 << 20;

/** Surveys that apps send. Those in files come by `locator import`. */
export const imports = defineFeature({
  name: "import",
  start({ http, store }) {
    actAsProvider(http);
    http.post("/v2/geosubmit", { config: { keyLogin: true }, bodyLimit: MAX_BODY_BYTES }, async (request) => {
      const items = (request.body as { items?: unknown } | undefined)?.items;
      if (!Array.isArray(items)) throw new InputError("the body must be an object with a list of items");
      await importSurvey(store, request.caller.name ?? SHARED, items.flatMap(geosubmitRows), new Tally());
      return {};
    });
  },
});
