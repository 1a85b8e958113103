import fc from "fast-check";
import { test } from "vitest";
import { literal } from "../../../src/codegen/c/values.ts";

test("literals keep their float32 value", () => {
  const read = (value) => Math.fround(Number(literal(value).name.replace(/[()f]/g, "")));
  const finite = fc.float({ noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(finite, (value) => read(value) === value),
    { seed: 1 },
  );
});
