/** Numbers on axes and colour bars, as a journal prints them. */

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
/** Enough to tell close ticks apart, and few enough to drop rounding. */
const DIGITS = 12;

const raised = (exponent: number): string =>
  String(exponent)
    .replace("-", "⁻")
    .replace(/\d/g, (digit) => SUPERSCRIPTS[Number(digit)]);

/**
 * The largest size on an axis decides between 0.002 and 2×10⁻³, so that all its ticks are written alike. `plain` is the
 * number with the decimals that the whole axis needs, as in 3.0 between 2.8 and 3.2.
 */
export function tickLabel(value: number, largest: number, plain = ""): string {
  if (value === 0) return "0";
  const sign = value < 0 ? "−" : "";
  const size = Number(Math.abs(value).toPrecision(DIGITS));
  if (largest >= 1e-3 && largest < 1e5 && size >= 1e-6) {
    const padded = size.toFixed(/\.(\d+)$/.exec(plain)?.[1].length ?? 0);
    return `${sign}${Number(padded) === size ? padded : size}`;
  }
  if (size === 1 || size === 10) return `${sign}${size}`;
  const [mantissa, exponent] = size.toExponential().split("e");
  return `${sign}${mantissa === "1" ? "" : `${mantissa}×`}10${raised(Number(exponent))}`;
}

/** A number in a title. */
export const numberLabel = (value: number): string => tickLabel(Number(value.toPrecision(4)), Math.abs(value));

/** Few fonts have all the superscript digits, so a drawing raises ordinary ones. */
export const raiseExponents = (svg: string): string =>
  svg.replace(/(?<=>)[^<>]+(?=<\/text>)/g, (text) =>
    text.replace(
      /(?<=10)([⁻⁰¹²³⁴-⁹]+)([^⁻⁰¹²³⁴-⁹]*)/g,
      (_, exponent: string, rest: string) =>
        `<tspan dy="-4" font-size="8">${exponent.normalize("NFKC")}</tspan>${rest && `<tspan dy="4">${rest}</tspan>`}`,
    ),
  );

/** The labels of an axis or colour bar that spans `domain`. Vega leaves the minor ticks of a log axis blank. */
export function ticks(domain: readonly number[], isLog = false): { labelExpr: string } {
  const sizes = domain.map(Math.abs);
  const largest = isLog && Math.min(...sizes) < 1e-3 ? 0 : Math.max(...sizes);
  return { labelExpr: `datum.label === "" ? "" : tickLabel(datum.value, ${largest}${isLog ? "" : ", datum.label"})` };
}
