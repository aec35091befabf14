import { ESLint } from "eslint";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { packagePath } from "../../protocol/paths.ts";

const eslint = new ESLint({ cwd: packagePath("") });

for (const [file, text, expected] of [
  ["core/base/time.ts", 'import "../../features/zones/index.ts";', /^core imports only core$/],
  ["core/base/time.ts", 'await import("../../start.ts");', /^core imports only core$/],
  ["features/zones/shapes.ts", 'import "../locate/estimate.ts";', /only through its index.ts$/],
  ["features/zones/shapes.ts", 'import "../index.ts";', /only through its index.ts$/],
  ["features/locate/estimate.ts", 'import "../hooks/index.ts";', /^locate does not stand on hooks$/],
  ["core/base/names.ts", 'export type * from "./topics.ts";', /^a cycle: names.ts > topics.ts > names.ts$/],
  ["features/zones/shapes.ts", 'import "../locate/index.ts";\nimport "../../core/base/time.ts";', /^$/],
]) {
  test(`${file}: ${text}`, async () => {
    const [{ messages }] = await eslint.lintText(text, { filePath: packagePath(`companion/${file}`) });
    assert.match(messages.map(({ message }) => message).join(), expected);
  });
}

test.run();
