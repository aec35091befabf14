import { test } from "uvu";
import { tellStory } from "./home-assistant-story.ts";

tellStory({ embedded: false, protocol: "3.1.1" });
test.run();
