/** Stands in for koffi: the libraries are built for ARM, and each call runs in arm-host.c under qemu-user. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";

export const ARM_COMPILER = "aarch64-linux-gnu-gcc";

const bytesOf = (view) => (view ? Buffer.from(view.buffer, view.byteOffset, view.byteLength) : Buffer.alloc(0));

export function emulatedKoffi(folder) {
  const host = join(folder, "arm-host");
  execFileSync(ARM_COMPILER, ["test/conformance/arm-host.c", "-o", host, "-ldl"]);
  const emulate = (words, input) =>
    execFileSync("qemu-aarch64", ["-L", "/usr/aarch64-linux-gnu", host, ...words], { input, maxBuffer: 2 ** 30 });
  const kernels = [];
  const passes = new Set();

  function execute(runtime, members, job, pass) {
    const named = (type) => Object.keys(members).filter((name) => members[name] === type);
    const arrays = named("void *").map((name) => bytesOf(job[name]));
    const integers = named("uint32_t").map((name) => job[name]);
    const header = Uint32Array.of(pass, arrays.length, integers.length, ...arrays.map((a) => a.length), ...integers);
    const output = emulate([runtime, ...kernels], Buffer.concat([bytesOf(header), ...arrays]));
    // The first array holds the kernels' numbers, which the host has turned into addresses.
    let offset = 0;
    for (const array of arrays.slice(1)) offset += output.copy(array, 0, offset, offset + array.length);
    passes.add(pass);
    return 0;
  }

  const load = (path) => ({
    func(name, _result, [members] = []) {
      if (name.includes("lindc_kernel")) return () => kernels.push(path);
      if (name.includes("lindc_lanes")) return () => Number(emulate([path], ""));
      return { async: (job, pass, done) => done(null, execute(path, members, job, pass)) };
    },
  });
  return { load, passes, struct: (members) => members, pointer: (type) => type };
}
