/** The functions of equations.ts on tensors, against the derived equations written out site by site. */
import { expect, test } from "vitest";
import { listedMoments } from "../../src/codegen/typescript/equations/moments.ts";
import { Vocabulary } from "../../src/codegen/typescript/equations/names.ts";
import * as Z from "../../src/core/complex.ts";
import { bindDefinitions } from "../../src/core/environment.ts";
import { compileSite } from "../../src/core/evaluate.ts";
import { FUNCTIONS } from "../../src/core/functions.ts";
import { ONCE } from "../../src/core/scalar.ts";
import { expand as broadcast, tf } from "../../src/runtime/backends/tfjs/ops.ts";
import { range } from "../../src/runtime/numerics/numbers.ts";
import { normalPair } from "../../src/runtime/numerics/random.ts";
import * as library from "../../src/simulator/values/index.ts";
import { instanceOf } from "../../src/simulator/values/instance.ts";
import { expand, indexNamesOf, rowsOf } from "../../src/symbolic/expand.ts";
import { loadEquations, SOURCES } from "./support.ts";

const { complex, exp } = library;
const TRAJECTORIES = 2;
const TIME = 1.7;

/** Random numbers as [row][trajectory], and as a Complex. */
function random(stream, rows) {
  const values = range(rows).map((row) => range(TRAJECTORIES).map((k) => Z.complex(...normalPair(1, stream, row, k))));
  const part = (name) =>
    tf.tensor2d(
      values.flat().map((z) => z[name]),
      [rows, TRAJECTORIES],
    );
  return { values, re: part("re"), im: part("im") };
}

function expectClose(actual, expected, name) {
  const [re, im] = [actual.re, actual.im].map((part) => broadcast(part, [expected.length, TRAJECTORIES]).dataSync());
  const size = Math.max(1, ...expected.flat().map(Z.abs));
  const errors = expected.flat().map((z, k) => Math.hypot(re[k] - z.re, im[k] - z.im));
  expect(Math.max(...errors) / size, name).toBeLessThan(2e-6);
}

test.for(SOURCES)("$name", async (source) => {
  const { derived, module } = await loadEquations(source);
  const { model, phaseSpace } = derived;
  const [environment, vocabulary] = [bindDefinitions(model), new Vocabulary(model)];
  const fields = new Map(
    phaseSpace.drift.map(({ free, variable }, k) => [
      vocabulary.variable(variable),
      random(k, rowsOf(free, environment).length),
    ]),
  );
  const state = Object.fromEntries([...fields].map(([name, { re, im }]) => [name, complex(re, im)]));
  const { parameters, lattices } = instanceOf(model);
  const call = (name, ...increments) =>
    module[name](state, parameters, ...increments, ...Object.values(lattices), complex(TIME));
  const valuesOf = (polynomial, free) => {
    const termsOn = expand(polynomial, free, environment, TIME);
    const powers = (factors, k) =>
      factors.flatMap(({ mode, site, creation, annihilation }) =>
        [annihilation, creation].flatMap((power, adjoint) =>
          Array(power).fill(fields.get(vocabulary.variable({ mode, adjoint })).values[site ?? 0][k]),
        ),
      );
    return rowsOf(free, environment).map((row) =>
      range(TRAJECTORIES).map((k) =>
        termsOn(row)
          .map(({ coefficient, factors }) => powers(factors, k).reduce(Z.multiply, coefficient))
          .reduce(Z.add, Z.ZERO),
      ),
    );
  };

  const equations = [
    ...phaseSpace.drift.map((drift) => ({ name: vocabulary.drift(drift.variable), equation: drift })),
    ...listedMoments(derived),
  ];
  for (const { name, equation } of equations) expectClose(call(name), valuesOf(equation.rhs, equation.free), name);

  for (const [number, name] of vocabulary.noises(phaseSpace.noise).entries()) {
    const { free, kicks } = phaseSpace.noise[number];
    const rows = rowsOf(free, environment);
    const wiener = random(100 + number, rows.length);
    const expected = {};
    for (const { variable, factors, radicand, mix } of kicks) {
      const key = vocabulary.variable(variable);
      expected[key] ??= fields.get(key).values.map((row) => row.map(() => Z.ZERO));
      const siteOf = variable.site ? compileSite(variable.site, environment, indexNamesOf(free)) : () => 0;
      const outside = valuesOf([{ scope: ONCE, coefficient: { kind: "number", value: 1 }, factors }], free);
      for (const [row, values] of valuesOf(radicand, free).entries()) {
        for (const [k, value] of values.entries()) {
          const { re: dW, im: dV } = wiener.values[row][k];
          const kick = [outside[row][k], Z.add(Z.scale(mix[0], dW), Z.scale(mix[1], dV))].reduce(
            Z.multiply,
            Z.sqrt(value),
          );
          const target = expected[key][siteOf(rows[row])];
          target[k] = Z.add(target[k], kick);
        }
      }
    }
    const actual = call(name, [complex(wiener.re), complex(wiener.im)]);
    expect(Object.keys(actual)).toEqual(Object.keys(expected));
    for (const key of Object.keys(expected)) expectClose(actual[key], expected[key], name);
  }
});

test("every function of the language can be imported", () => {
  for (const name of Object.keys(FUNCTIONS)) {
    expectClose(
      { ...library }[name](complex(0.3, 0.4)),
      [range(TRAJECTORIES).map(() => FUNCTIONS[name](Z.complex(0.3, 0.4)))],
      name,
    );
  }
});

test("the user's own lists, and tensors that do not fit", async () => {
  const { derived } = await loadEquations(SOURCES.find(({ name }) => name === "test/cases/sums.lind"));
  const { sites } = instanceOf(derived.model).lattices;
  expect([...sites.sumOverNeighbours(sites.at([1, 10, 100], sites.index)).re.dataSync()]).toEqual([110, 101, 11]);
  expect(() => sites.sumOverNeighbours(complex(tf.zeros([4, 2])))).toThrow(/\[3, trajectories\].*\[4,2\]/);
  expect(() => exp(complex(tf.zeros([3, 2])))).toThrow(/cannot depend on α or β/);
});

test("tf.tidy frees all that a call makes", async () => {
  const { derived, module } = await loadEquations(SOURCES.find(({ name }) => name === "models/bh.lind"));
  const { parameters, lattices } = instanceOf(derived.model);
  const alpha = complex(tf.ones([9, 2]));
  const before = tf.memory().numTensors;
  tf.tidy(() => module.driftAlpha({ alpha, beta: alpha }, parameters, lattices.sites).re);
  expect(tf.memory().numTensors).toBe(before + 1);
});
