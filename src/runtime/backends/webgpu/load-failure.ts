/** Why Dawn's binary did not load, and the way out. */

const CONTAINER =
  "Run lindc in a container of Debian 12 or Ubuntu 22.04 or later that sees the GPU's Vulkan driver (with Apptainer, `--nv`)";

/** Missing on other systems, and with musl. */
export function glibcVersion(): string | undefined {
  const { report } = process;
  // The report would otherwise look up the name of every open socket.
  Object.assign(report, { excludeNetwork: true });
  return (report.getReport() as { header: { glibcVersionRuntime?: string } }).header.glibcVersionRuntime;
}

/** `message` is the dynamic loader's. It names the first version that it misses, which may not be the newest needed. */
export function explainLoadFailure(message: string, glibc: string | undefined): string {
  if (/GLIBC_[\d.]+. not found/.test(message) || (glibc && Number(glibc.split(".")[1]) < 34)) {
    return (
      `The package webgpu needs glibc 2.34 or later, and this system has ${glibc ?? "an older one"}. ` +
      `${CONTAINER}, or use --backend tfjs-gpu or native.`
    );
  }
  if (/(GLIBCXX|CXXABI)_[\d.]+. not found/.test(message)) {
    return (
      "The package webgpu needs the libstdc++ of GCC 12 or later (GLIBCXX 3.4.30). " +
      "Load a module of such a GCC, or put the folder of its libstdc++.so.6 in LD_LIBRARY_PATH."
    );
  }
  if (/ld-linux|Error relocating/.test(message)) return `The package webgpu needs glibc, not musl. ${CONTAINER}.`;
  if (/built for macOS [\d.]+ which is newer/.test(message)) {
    return "The package webgpu was built for a newer macOS than this one. Update macOS, or use the CPU.";
  }
  return `The package webgpu does not load here: ${message}`;
}
