import { expect, test } from "vitest";
import { locate, render } from "../../src/diagnostics/render.ts";

const shown = (text, marked) => {
  const start = text.indexOf(marked);
  return render({ name: "m.lind", text }, { span: { start, end: start + marked.length }, message: "wrong" }).split(
    "\n",
  );
};

test("lines end in any way, and columns count characters", () => {
  const text = "a\r\nb\rc\n𝛾 x";
  expect(locate(text, text.indexOf("x"))).toEqual({ line: 4, column: 3 });
});

test("the marker stays under its place after tabs and accents, and escape codes are not passed on", () => {
  expect(shown("\te\u0301 bad \u001b[2J", "bad")).toEqual([
    "m.lind:1:5: error: wrong",
    " 1 |  e\u0301 bad \uFFFD[2J",
    "   |    ^^^",
  ]);
});

test("a long line is cut around the place", () => {
  const [, line, marker] = shown(`${"x".repeat(5000)}bad${"x".repeat(5000)}`, "bad");
  expect(line.length).toBeLessThan(130);
  expect(marker.indexOf("^")).toBe(line.indexOf("bad"));
});
