import { expect, test } from "vitest";
import { parseTable } from "../../src/parser/table.ts";

const valuesOf = (text, oneColumn) => parseTable(text, oneColumn).map(({ values }) => values);

test.each([
  "0,1.5\n2,-3",
  "\uFEFFRun 7, measured in 2024\r\n\r\nt (ns), F\r\n0, 1.5,\r\n,,\r\n2, −3,\r\n",
  "sep=;\nt;F\n0;1,5\n2;-3",
  "# t F\n 0   15e-1\r 2  -3.",
  "0\t1,5\n2\t-3",
  "0 1,5\n2 -3",
  '"t","F"\n"0","1,5"\n"2","-3"',
  "t,F,remark\n0,1.5,checked\n2,-3",
  "0\tleft cavity\t1,5\n2\tright cavity\t-3",
  "\uFFFD\uFFFD,0,1.5\nb,2,-3",
  "first,0,1.5\nsecond,2,-3",
  ",0,1\nsite 0,0,1.5\nsite 1,2,-3",
  'Run 7\nname;t;F\n"a; left";0;1,5\nb;2;-3',
  "\tt\tF\nleft cavity\t0\t1,5\nright cavity\t2\t-3",
  "t F\na 0 1.5\nb 2 -3",
])("%j is read", (text) =>
  expect(valuesOf(text)).toEqual([
    [0, 1.5],
    [2, -3],
  ]),
);

test("one column can have decimal commas", () => {
  expect(valuesOf("g\n0,5\n3\n-1,25", true)).toEqual([[0.5], [3], [-1.25]]);
});

test.each([
  ["0\t1,234\n1\t2", 1, "could be 1.234 or 1234"],
  ["0;1.5\n1;2,5", 2, "other numbers have a point"],
  ["t,F\n0,1\n\n1,2,3", 4, "has 3 numbers"],
  ["0,1,2\n1,,3", 2, "empty"],
  ["t,F\nNaN,1\n1,2", 2, "not a finite"],
  ["t,F\nO.1,1\n1,2", 2, "not a finite"],
  ["0,1\n1,2\ntotal,3", 3, "not a finite"],
  ["t,unit\n1,ns\n2,ms", 2, "not a finite"],
  ['"two\nlines",0,1\nb,1,2', 1, "not closed"],
  ["a,1\nb,x\nc,3", 2, "not a finite"],
  ["a,0,x\nb,1,2", 1, "not a finite"],
  ["a,1\n2,3", 1, "not a finite"],
  ["a 0,5\nb 1,5", 1, "could end a label"],
  ["0,5\n1,7\n2,4", 1, "a row's number and a value"],
])("%j is refused at line %d", (text, line, message) => {
  expect(() => parseTable(text, true)).toThrow(
    expect.objectContaining({ line, message: expect.stringContaining(message) }),
  );
});
