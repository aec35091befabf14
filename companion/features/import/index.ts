import { HttpError } from "../../core/base/http-error.ts";
import { defineFeature } from "../../core/feature.ts";
import { actAsProvider, SHARED } from "../locate/index.ts";
import { geosubmitBody, MAX_BODY_BYTES } from "./geosubmit.ts";
import { TooLarge } from "./json-items.ts";
import { importSurvey } from "./survey.ts";
import { Tally } from "./tally.ts";

/** Surveys that apps send. Those in files come by `locator import`. */
export const imports = defineFeature({
  name: "import",
  start({ http, store }) {
    actAsProvider(http);
    http.post("/v2/geosubmit", { config: { keyLogin: true }, bodyLimit: MAX_BODY_BYTES }, async (request) => {
      const readings = await geosubmitBody((request.body as Buffer | undefined) ?? Buffer.alloc(0)).catch(
        (error: unknown) => {
          throw error instanceof TooLarge ? new HttpError(413, error.message) : error;
        },
      );
      await importSurvey(store, request.caller.name ?? SHARED, readings, new Tally());
      return {};
    });
  },
});
