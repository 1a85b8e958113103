import type { Description, Edit } from "./description.ts";
import type { Environment } from "./environment.ts";
import { siteLabel } from "./evaluate.ts";

export const VERSION = "0.1.0";

export interface ModelRecord {
  readonly name: string;
  readonly text: string;
  readonly overrides: Readonly<Record<string, string | number>>;
  /** Each parameter's value as [re, im]; one with a value a site has an entry `g[3]` for each. */
  readonly parameters: Readonly<Record<string, readonly [number, number]>>;
  readonly edited?: Edit;
}

export function describeModel({ source, parameters }: Description, environment: Environment): ModelRecord {
  const values = parameters.flatMap(({ name, lattice }) =>
    (environment.parameters.get(name) ?? []).map(({ re, im }, site) => [
      lattice === null ? name : `${name}[${siteLabel(environment, lattice, site)}]`,
      [re + 0, im + 0],
    ]),
  );
  return {
    name: source.name,
    text: source.text,
    overrides: source.overrides ?? {},
    parameters: Object.fromEntries(values),
    ...(source.edited && { edited: source.edited }),
  };
}
