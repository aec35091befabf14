import { defineFeature } from "../../core/feature.ts";
import { serveApi } from "./api.ts";
import { recorderSchema } from "./config.ts";
import { serveLive } from "./live.ts";
import { forgetPhoto } from "./photos.ts";
import { createRecorderTables } from "./tables.ts";
import { serveViews } from "./views/routes.ts";
import { answerTourRequests, endTours } from "./views/tours.ts";

export { placesIn } from "./describe.ts";
export { importRecorderStore, isRecorderStore } from "./import/store.ts";
export { addAddresses, attributed, cardOf } from "./last.ts";
export { toursOf } from "./views/tours.ts";

/** Everything that the OwnTracks Recorder serves. */
export const recorder = defineFeature({
  name: "recorder",
  config: recorderSchema,
  fromRecorder: ({ OTR_SERVERLABEL, OTR_PRECISION, OTR_VIEWSDIR }) => ({
    recorder: {
      label: OTR_SERVERLABEL || undefined,
      geohashPrecision: OTR_PRECISION ? Number(OTR_PRECISION) : undefined,
      viewsDir: OTR_VIEWSDIR || undefined,
    },
  }),
  migrations: [createRecorderTables],
  cleanup: { device: forgetPhoto, shares: endTours },
  start(companion, config) {
    serveApi(companion, config);
    serveLive(companion, config);
    serveViews(companion, config);
    answerTourRequests(companion);
    companion.onPub((name) => config.recorder.replies(name) ?? []);
  },
});
