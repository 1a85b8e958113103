import type { DataFile, Description, Edit, Realisation } from "./description.ts";
import { axesOf, type Environment, entriesOf } from "./environment.ts";
import { siteLabel } from "./evaluate.ts";

export const VERSION = "0.1.0";

export interface ModelRecord {
  readonly name: string;
  readonly text: string;
  readonly overrides: Readonly<Record<string, string | number>>;
  /** Each parameter's value as [re, im]; one with a value a site has an entry `g[3]` for each. */
  readonly parameters: Readonly<Record<string, readonly [number, number]>>;
  readonly data?: readonly DataFile[];
  readonly realisation?: Realisation;
  readonly edited?: Edit;
}

export function describeModel({ source, parameters }: Description, environment: Environment): ModelRecord {
  const values = parameters.flatMap((parameter) => {
    const [{ name }, axes] = [parameter, axesOf(parameter)];
    const labels = entriesOf(axes, environment).map((sites) =>
      sites.map((site, k) => siteLabel(environment, axes[k], site)),
    );
    return (environment.parameters.get(name) ?? []).map(({ re, im }, k) => [
      axes.length === 0 ? name : `${name}[${labels[k]}]`,
      [re + 0, im + 0],
    ]);
  });
  return {
    name: source.name,
    text: source.text,
    overrides: source.overrides ?? {},
    parameters: Object.fromEntries(values),
    ...(source.data && { data: source.data }),
    ...(source.realisation && { realisation: source.realisation }),
    ...(source.edited && { edited: source.edited }),
  };
}
