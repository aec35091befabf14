/** An ESLint rule for the companion's floors. Unlike the usual rules for cycles, it counts imports of types. */
import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import ts from "typescript";

const importsOfFile = new Map();

/** The relative imports in a file's text, also dynamic ones, each with its place in the text. */
function importsIn(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName, pos }) => ({ target: resolve(dirname(file), fileName), pos }));
}

/** A chain of imports that leads from one file to another. */
function chain(from, to, visited = new Set()) {
  if (from === to) return [to];
  if (visited.has(from) || !existsSync(from)) return undefined;
  visited.add(from);
  if (!importsOfFile.has(from)) importsOfFile.set(from, importsIn(from, readFileSync(from, "utf8")));
  for (const { target } of importsOfFile.get(from)) {
    const rest = chain(target, to, visited);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

function placeOf(file) {
  const path = file.replaceAll("\\", "/");
  const [, floor, room, rest] = /.*\/companion\/(core|features)\/(?:([^/]+)\/)?(.*)/.exec(path) ?? [];
  return { floor, room, rest, inside: floor !== undefined || path.endsWith("/companion/start.ts") };
}

function faultOf(file, target, order) {
  const [from, to] = [placeOf(file), placeOf(target)];
  if (from.floor === "core" && to.inside && to.floor !== "core") return "core imports only core";
  if (from.floor === "features" && from.room && to.inside && to.floor !== "core" && to.room !== from.room) {
    if (!to.room || to.rest !== "index.ts") return "a feature reaches another only through its index.ts";
    const rank = order.indexOf(to.room);
    if (rank < 0 || rank > order.indexOf(from.room)) return `${from.room} does not stand on ${to.room}`;
  }
  const cycle = chain(target, file);
  return cycle && `a cycle: ${[file, ...cycle].map((step) => basename(step)).join(" > ")}`;
}

/** Its options are the features' names. Each may import those before it. */
export const floors = {
  meta: { type: "problem", schema: { type: "array", items: { type: "string" } } },
  create: (context) => ({
    Program() {
      const { filename, sourceCode, options } = context;
      for (const { target, pos } of importsIn(filename, sourceCode.text)) {
        const message = faultOf(filename, target, options);
        if (message) context.report({ message, loc: sourceCode.getLocFromIndex(pos) });
      }
    },
  }),
};
