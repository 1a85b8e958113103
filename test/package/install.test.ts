/** Installs from a fresh repository of the working tree, so that the build in dist/ is left alone. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { workspace } from "../support/command.ts";
import { needs } from "../support/needs.ts";

const { path, write, shell, outputOf } = workspace({});
const NPM = "npm_config_prefer_offline=true npm_config_audit=false npm_config_fund=false npm";
/** These reach the registry and take a minute. */
const isWanted = Boolean(process.env.CI);

beforeAll(() => {
  if (!isWanted) return;
  const files = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    encoding: "utf8",
  });
  for (const file of files.split("\0").filter(existsSync)) cpSync(file, path(`source/${file}`));
  outputOf(
    shell("cd source; git init -q; git add -A; git -c user.name=test -c user.email=test@localhost commit -qm test"),
  );
});

const ROUTES = {
  git: () => `git+file://${path("source")}`,
  pack: () =>
    `../${outputOf(
      shell(`ln -s '${resolve("node_modules")}' source/; cd source; npm pack --silent --pack-destination ..`),
    )
      .trim()
      .split("\n")
      .at(-1)}`,
};

const PROGRAM = `import { type Result, readModel, run } from "lindc";
const result: Result = await run(readModel("model.lind"), { trajectories: 256, gauge: "none" });
// @ts-expect-error
export const wrong: string = result.time[0];
`;

test.for(Object.keys(ROUTES))(
  "installed by %s, it runs, draws, compiles and has types",
  { timeout: 600_000 },
  (route, context) => {
    needs(context, isWanted, "the npm registry: set CI=true");
    mkdirSync(path(route));
    write(`${route}/package.json`, '{ "type": "module", "private": true }');
    write(`${route}/program.ts`, PROGRAM);
    const there = (script) =>
      outputOf(shell(`cd ${route}; unset -f lindc; PATH="$PWD/node_modules/.bin:$PATH"; ${script}`));
    there(`${NPM} install '${ROUTES[route]()}'; lindc init; lindc compile model.lind`);
    const flags = "--trajectories 256 --until 2 --gauge none --json";
    const [installed, compiled] = [
      `lindc run model.lind --out r.h5 --plot r.png --plot r.html`,
      "node model/main.js run",
    ].map((command) => JSON.parse(there(`${command} ${flags}`)));
    expect([installed.run.backend, compiled.run.backend]).toEqual(["native", "native"]);
    expect(compiled.observables.n.re[2]).toBeCloseTo(installed.observables.n.re[2], 2);
    there(
      `node '${resolve("node_modules/typescript/bin/tsc")}' --strict --module nodenext --target es2022 program.ts; node program.js`,
    );
    expect(
      Object.keys(JSON.parse(readFileSync(path(`${route}/package-lock.json`), "utf8")).packages).join(),
    ).not.toMatch(/webgpu|tensorflow/);
    expect(Number.parseInt(there("du -sm node_modules"), 10)).toBeLessThan(100);
  },
);
