import { messageOf } from "../protocol/input-error.ts";

/** `npm run build` runs every step; `npm run build -- modules scan` runs one, here for one module. */
const STEPS = ["modules", "pages", "engine", "cli"];

interface Step {
  build(only: string[]): Promise<void>;
}

const [chosen, ...only] = process.argv.slice(2);
if (chosen && !STEPS.includes(chosen)) {
  console.error(`No build step "${chosen}". There are: ${STEPS.join(", ")}.`);
  process.exit(2);
}
for (const name of chosen ? [chosen] : STEPS) {
  try {
    await ((await import(`./build/${name}.ts`)) as Step).build(only);
  } catch (error) {
    console.error(`Building ${name} failed: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
