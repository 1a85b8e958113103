import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { grouped, LIMITS } from "../../src/diagnostics/limits.ts";
import { RULES } from "../../src/model/settings.ts";
import { load, messagesOf } from "./support.ts";

const manual = readFileSync("docs/language.md", "utf8");
const blocks = (pattern) => [...manual.matchAll(pattern)].map((match) => match.slice(1));

test.each(blocks(/```lind\n(.*?)```/gs))("example %# loads", (text) => {
  expect(messagesOf(text)).toEqual([]);
});

test.each(blocks(/```lind refused\n(.*?)```\s+```text\n(.*?)\n```/gs))(
  "example %# is refused as shown",
  (text, shown) => {
    expect(() => load(text)).toThrow(shown);
  },
);

test("the table of limits is current", () => {
  expect(
    blocks(/\| ([\d,]+) \|$/gm)
      .flat()
      .slice(-Object.keys(LIMITS).length),
  ).toEqual(Object.values(LIMITS).map(grouped));
});

test.each(Object.entries(RULES))("every key of %s is listed", (statement, rules) => {
  const row = manual.split("\n").find((line) => line.startsWith(`| \`${statement}\` |`));
  expect([...rules.keys()].filter((key) => !row.includes(`\`${key}\``))).toEqual([]);
});
