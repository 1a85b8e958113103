import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/command.ts";

/** A block whose first line is a comment with a file's name is that file. */
function follow(page, { write, shell, outputOf }) {
  const blocks = [...readFileSync(page, "utf8").matchAll(/^```(\w+)\n(.*?)^```/gms)];
  const outputs = blocks.flatMap(([, language, text]) => {
    const [, file] = /^[#%] (\w+\.(?:lind|tex))\n/.exec(text) ?? [];
    if (file) write(file, text);
    return language === "sh" ? [outputOf(shell(text))] : [];
  });
  return outputs.join("");
}

const [tutorial, migrating] = [workspace({}), workspace({})];

test("the tutorial's commands lead from a Hamiltonian to a plot", () => {
  const output = follow("docs/tutorial.md", tutorial);
  expect(output).toContain("Reliable to the end, t = 10.");
  expect(Number(/exact solution: ([\d.]+) standard errors/.exec(output)[1])).toBeLessThan(5);
  expect(output).toContain("Rows marked ! are not reliable.");
  expect(tutorial.read("resonance.svg")).toContain(">Delta</text>");
  expect(tutorial.read("report.html")).toContain("Exact moment equations");
});

test("the model on the page for newcomers from other tools runs", () => {
  expect(follow("docs/migrating.md", migrating)).toContain("Reliable to the end");
});
