import { existsSync, readdirSync, readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { expect, test } from "vitest";
import { report } from "../../src/api/report.ts";
import { readResult } from "../../src/output/read.ts";
import { linePanel } from "../../src/report/charts.ts";
import { aligned } from "../../src/report/maths.ts";
import { modelLines } from "../../src/report/typeset.ts";
import { workspace } from "../support/command.ts";
import { needs } from "../support/needs.ts";

const CHROMIUM = "/usr/bin/chromium";
const HOSTILE = `</text></pre><script>document.title = "run"</script>"'`;
const { path, read } = workspace({});
const stored = readResult("test/formats/result-1.json");
const site = (k) => [
  `occupation[${k}]`,
  { ...stored.observables.n, site: { family: "occupation", position: [k % 3, Math.floor(k / 3)] } },
];

const doubtful = {
  ...stored,
  observables: { ...stored.observables, ...Object.fromEntries(Array.from({ length: 9 }, (_, k) => site(k))) },
  trust: { ...stored.trust, reliableUntil: 1, reasons: ["At t = 2, too many trajectories had diverged."] },
  model: { ...stored.model, name: HOSTILE, text: `# ${HOSTILE}\n${stored.model.text}` },
  training: { loss: [3, 2, null, 1] },
};

test("the page shows everything in a browser, asks for nothing, and keeps text as text", async (context) => {
  needs(context, existsSync(CHROMIUM), "chromium");
  await report([doubtful, stored], { out: path("page.html") });
  const browser = await chromium.launch({ executablePath: CHROMIUM });
  context.onTestFinished(() => browser.close());
  const page = await browser.newPage({ offline: true });
  const [requests, complaints] = [[], []];
  page
    .on("request", (request) => requests.push(request.url()))
    .on("console", (message) => complaints.push(message.text()));
  const address = pathToFileURL(path("page.html")).href;
  await page.goto(address);
  expect([requests.filter((url) => !url.startsWith("data:")), complaints]).toEqual([[address], []]);
  expect(await page.locator("script, .katex-error").count()).toBe(0);
  expect(await page.locator("h1").textContent()).toContain(HOSTILE);
  expect(await page.locator(".doubtful").textContent()).toContain("too many trajectories");
  const labels = await page.locator("figure text").allTextContents();
  expect(labels).toEqual(
    expect.arrayContaining(["n", "g2", "effective fraction", "loss", expect.stringContaining("occupation at t = 1")]),
  );
  expect((await page.locator("figure .mark-area path").first().boundingBox()).width).toBeGreaterThan(200);
  const fonts = await page.evaluate(
    "document.fonts.ready.then((all) => [...all].filter((f) => f.status === 'loaded').map((f) => f.family))",
  );
  expect(fonts).toContain("KaTeX_Math");
});

test("a sweep is drawn as SVG, and as PNG at 300 dots an inch", async () => {
  for (const name of ["s.svg", "s.png"]) await report([readResult("test/formats/sweep-1.json")], { out: path(name) });
  expect(read("s.svg")).toContain(">Delta</text>");
  expect(readFileSync(path("s.png")).readUInt32BE(16) / Number(/width="(\d+)"/.exec(read("s.svg"))[1])).toBeCloseTo(
    300 / 96,
    1,
  );
});

test("unreliable values are shaded, and do not set the scale", () => {
  const curve = { label: "run", x: [0, 1, 2], y: [0, 1, 1e30], reliable: [true, true, false] };
  const [band, shade] = linePanel([curve], { xTitle: "t", yTitle: "n" }).layer;
  expect(shade.data.values).toEqual([{ label: "run", from: 1, to: 2 }]);
  expect(band.encoding.y.scale.domain).toEqual([-0.05, 1.05]);
});

test.for(readdirSync("models").filter((name) => name.endsWith(".lind")))("%s is typeset", (name) => {
  const lines = modelLines(readFileSync(`models/${name}`, "utf8")).join("\\\\");
  expect(lines).toContain("\\mathcal{D}");
  expect(aligned(lines).text).not.toContain("katex-error");
});
