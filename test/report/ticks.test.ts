import { expect, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { readResult } from "../../src/output/read.ts";
import { figure, heatPanel, linePanel } from "../../src/report/charts.ts";
import { resultPanels } from "../../src/report/panels.ts";
import { toSvg } from "../../src/report/render.ts";
import { tickLabel } from "../../src/report/ticks.ts";

const labelsOf = async (panels) =>
  [...(await toSvg(figure(panels))).replace(/<tspan[^>]*>([^<]*)<\/tspan>/g, "^$1").matchAll(/>([^<]+)<\/text>/g)].map(
    ([, label]) => label,
  );

test.each([
  [10, 10, "10"],
  [0.1 + 0.2, 1, "0.3"],
  [-0.0005, 0.002, "−0.0005"],
  [1000.0002, 1001, "1000.0002"],
  [50000, 2e5, "5×10⁴"],
  [-2.5e-43, 1e-42, "−2.5×10⁻⁴³"],
  [1e-6, 2e-6, "10⁻⁶"],
  [0, 1e-6, "0"],
])("%d on an axis up to %d is %s", (value, largest, label) => {
  expect(tickLabel(value, largest)).toBe(label);
});

test("no axis or colour bar is in a computer's notation", async () => {
  const axes = { xTitle: "t", yTitle: "n" };
  const cells = [0, 1].map((k) => ({ x: k, y: k, value: 4e7 * k }));
  const labels = await labelsOf([
    linePanel([{ label: "a", x: [0, 50], y: [1e-5, 20] }], { ...axes, yLog: true }),
    heatPanel(cells, axes),
  ]);
  expect(labels).toEqual(expect.arrayContaining(["10", "10^−4", "2×10^7"]));
  expect(labels.filter((label) => /\de|^0\.5$/.test(label))).toEqual([]);
});

test("a map numbers the sites of a range as the model does", async () => {
  const stored = readResult("test/formats/result-1.json");
  const observables = Object.fromEntries([-4, -3, -2, -1, 0, 1, 2].map((k) => [`n[${k}]`, stored.observables.n]));
  expect(await labelsOf(resultPanels([{ label: "a", document: { ...stored, observables } }]))).toContain("−4");
});

test("the legend keeps the order of the curves when a later one is unreliable", async () => {
  const curve = { x: [0, 1], y: [1, 2] };
  const curves = [
    { ...curve, label: "one" },
    { ...curve, label: "two", reliable: [true, false] },
  ];
  const labels = await labelsOf([linePanel(curves, { xTitle: "t", yTitle: "n" })]);
  expect(labels.filter((label) => label === "one" || label === "two")).toEqual(["one", "two"]);
});

test("the ticks of an axis have the same decimals", async () => {
  const labels = await labelsOf([linePanel([{ label: "a", x: [2.4, 3.4], y: [0, 20] }], { xTitle: "F", yTitle: "n" })]);
  expect(labels).toEqual(expect.arrayContaining(["2.8", "3.0", "3.2", "0", "10"]));
});

const linesOf = async (curves) => {
  const svg = await toSvg(figure([linePanel(curves, { xTitle: "t", yTitle: "n" })]));
  return [...svg.matchAll(/<path d="M[^>]*stroke="([^"]+)" stroke-width="1.4"/g)].map(([, colour]) => colour);
};

test("no two curves share a colour, and a lone dashed one is black", async () => {
  const curves = Array.from({ length: 20 }, (_, k) => ({ label: `${k}`, x: [0, 1], y: [0, k] }));
  expect(new Set(await linesOf(curves)).size).toBe(20);
  expect(await linesOf([{ ...curves[0], dashed: true }, curves[1]])).toEqual(["#0072b2", "#000000"]);
});

test("a state's maps are named, show negative values, and say when they are not reliable", async () => {
  const text = "mode a\ninitial a = fock(1)\ndissipator 1e6 * D(a)\nobserve n = <a' * a>";
  const result = await exact({ name: "m", text }, { until: 1e-7, phaseSpace: "a", threads: 1 });
  const document = { ...result, phaseSpace: { a: { ...result.phaseSpace.a, reasons: ["No."] } } };
  const labels = (await labelsOf(resultPanels([{ label: "a", document }]))).join("|");
  for (const label of ["Husimi function of a", "Wigner function of a", "−0.4", "t = 10^−7", "not reliable"])
    expect(labels).toContain(label);
});

test("a family over a range has its index on the axis, and one over modes the site", async () => {
  const axisOf = async (text) => {
    const document = await exact({ name: "m", text }, { until: 1, every: 1, threads: 1 });
    return (await labelsOf(resultPanels([{ label: "a", document }]))).filter((label) => ["k", "site"].includes(label));
  };
  const family = "for k in range(14)\n";
  expect(await axisOf(`mode a\ndissipator D(a)\nobserve p[k] = <projector(a, k)> ${family}`)).toEqual(["k"]);
  const chain = `mode a[range(14)]\ndissipator D(a[0])\nobserve n[k] = <a[k]' * a[k]> ${family}`;
  expect(await axisOf(chain)).toEqual(["site"]);
});
