/** Formulas typeset by KaTeX, with the fonts that they need inside the page. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import katex from "katex";
import { Markup } from "./html.ts";

const FONTS = /KaTeX_(Main-(Regular|Italic)|Math-Italic|Caligraphic-Regular|Size\d-Regular)\.woff2/;

export const aligned = (lines: string): Markup =>
  new Markup(
    katex.renderToString(`\\begin{aligned}${lines}\\end{aligned}`, {
      displayMode: true,
      fleqn: true,
      throwOnError: false,
      strict: false,
    }),
  );

export function mathsStyle(): Markup {
  const path = createRequire(import.meta.url).resolve("katex/dist/katex.min.css");
  const embedded = (face: string): string => {
    const [file] = FONTS.exec(face) ?? [];
    if (file === undefined) return "";
    const data = readFileSync(join(dirname(path), "fonts", file), "base64");
    return face.replace(/src:[^}]*/, `src:url(data:font/woff2;base64,${data}) format("woff2")`);
  };
  return new Markup(readFileSync(path, "utf8").replace(/@font-face\{[^}]*\}/g, embedded));
}
