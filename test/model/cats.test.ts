import { expect, test } from "vitest";
import { listModel } from "../../src/model/listing.ts";
import { load, messagesOf } from "./support.ts";

test("the new words stay free as names", () => {
  const model = load(`param odd = 2, cat = 3, even = 1
let projector = 4
mode parity, b
hamiltonian projector * parity' * parity
initial parity = cat(cat * even, odd), b = Cat(odd, Even)
observe parity = <parity(parity) * projector(b, projector)>
observe twice = 2 * parity`);
  expect(listModel(model).join("\n")).toMatch(
    /parity = cat\(.*, odd\)\s+b = cat\(odd\).*<parity\(parity\) \* projector\(b, 4\)>/s,
  );
});

test.each([
  ["initial a = cat(0, odd)", "there is no odd cat of size 0"],
  ["initial a = cat(1, plus)", "a cat is `even` or `odd`"],
  ["initial a = cat(1,5)", "decimal"],
  ["initial a = oddCat(1)", "expected an initial state"],
  ["initial a = cat()", "takes 1 or 2 arguments"],
  ["hamiltonian parity(a)", "only stand inside an observable's"],
  ["let P = projector(a, 1)\ndissipator D(P)", "only stand inside an observable's"],
  ["channels parity(a)", "only stand inside an observable's"],
  ["observe p = parity(a)", "`parity` is an operator"],
  ["observe p = <parity(a')>", "takes a mode"],
  ["observe p = <projector(a)>", "takes 2 arguments"],
  ["observe p = <projector(a, 0.5)>", "a whole number from 0 to 900, not 0.5"],
  ["observe p[n] = <projector(a, n - 1)> for n in 0..2", "not -1"],
  ["observe p = <projector(a, t)>", "cannot depend on `t`"],
  ["observe p = <at(1, parity(a))>", "cannot share an average with `at`"],
  ["observe p = <at(1, a') * parity(a) * at(1, a)>", "cannot share an average with `at`"],
  ["observe p = <(parity(a) + a)^9>", "than the limit of 256"],
])("%s is refused", (lines, message) => {
  expect(messagesOf(`mode a\n${lines}`)).toEqual([expect.stringContaining(message)]);
});
