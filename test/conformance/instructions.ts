const ONCE_AT_THE_START = { bank: 0, repeats: 1, step: 0, halved: false, time: 0, dt: 1, tick: 0, tickStride: 0 };

export const run = (kernel, changes = {}) => ({ kind: "run", kernel, arguments: [], ...ONCE_AT_THE_START, ...changes });
