import { expect, test } from "vitest";
import { explainLoadFailure } from "../../../../src/runtime/backends/webgpu/load-failure.ts";

const missing = (library, version) => `/lib64/${library}: version \`${version}' not found (required by dawn.node)`;

test.each([
  [missing("libm.so.6", "GLIBC_2.29"), "2.28", /needs glibc 2.34.*has 2.28.*container/],
  [missing("libstdc++.so.6", "GLIBCXX_3.4.26"), "2.28", /needs glibc 2.34.*has 2.28.*container/],
  [missing("libstdc++.so.6", "GLIBCXX_3.4.30"), "2.34", /GCC 12.*LD_LIBRARY_PATH/],
  ["Error loading shared library ld-linux-x86-64.so.2: No such file or directory", undefined, /not musl/],
  [
    "dlopen(dawn.node): Symbol not found (built for macOS 26.0 which is newer than running OS)",
    undefined,
    /newer macOS/,
  ],
  ["invalid ELF header", "2.36", /does not load here: invalid ELF header/],
])("%s, with glibc %s", (message, glibc, explanation) => {
  expect(explainLoadFailure(message, glibc)).toMatch(explanation);
});
