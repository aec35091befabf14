import { test } from "uvu";
import { tellStory } from "./home-assistant-story.ts";

tellStory({ embedded: true, protocol: "5" });
test.run();
