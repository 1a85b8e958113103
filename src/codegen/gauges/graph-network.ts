/** The graph network of Cao and Zhong's appendix, with its messages on the model's linear couplings. */
import { type NodeId, SINGLE } from "../../core/kernel.ts";
import type { NetworkShape, Part } from "../../core/recipe.ts";
import type { Site } from "../../core/scalar.ts";
import type { PhaseSpace } from "../../symbolic/equations.ts";
import { place } from "../graph.ts";
import { flatten } from "../lowering/complex-graph.ts";
import { type Context, degreeOf, type Field, type Group } from "../lowering/context.ts";
import { driftsOf } from "../lowering/drift.ts";
import { evaluate } from "../lowering/polynomial.ts";
import type { GaugeStage } from "../lowering/step.ts";
import { partOf } from "../lowering/sums.ts";
import { gaugesFrom, modesAt, type NoiseGroup, noiseGroupsOf, OUTPUTS_A_PAIR } from "./noise-groups.ts";

const NORM_EPSILON = 1e-5;

/** The terms i J_ij α_j of the drift of a group's α's. */
function hoppingOf(context: Context, phaseSpace: PhaseSpace, group: Group): (Part & { site: Site })[] {
  return driftsOf(context, phaseSpace, group)
    .filter(({ drift }) => !drift.variable.adjoint)
    .flatMap(({ rest, drift }) =>
      rest.flatMap((term) => {
        const [{ site, annihilation }] = term.factors;
        const isHop = degreeOf(term.factors) === 1 && annihilation === 1 && site?.lattice === group.lattice;
        return isHop && site ? [{ ...partOf(drift.free, term), site }] : [];
      }),
    );
}

/** Layers of one width. A vector is a buffer; `unit` is its entry in a map over the units. */
class Layers {
  constructor(
    private readonly context: Context,
    private readonly width: number,
  ) {}

  unit(vector: number): NodeId {
    return this.context.graph.load(place(vector, 0, true));
  }

  vector(name: string, domain: number, value: NodeId): number {
    const { builder } = this.context;
    const buffer = builder.buffer(name, domain, this.width, "scratch");
    builder.map(name, domain, [{ place: place(buffer, 0, true), value, add: false }], [], this.width);
    return buffer;
  }

  linear(name: string, input: number): NodeId {
    return this.unit(this.context.builder.dense(name, input, this.width));
  }

  sigmoid(x: NodeId): NodeId {
    const { graph, complex } = this.context;
    return graph.unary("reciprocal", graph.shift(complex.boundedExp(graph.negate(x), 30), 1));
  }

  /** The usual tanh form, written with the sigmoid. */
  gelu(x: NodeId): NodeId {
    const { graph } = this.context;
    const cubic = graph.multiply(x, graph.shift(graph.scale(graph.multiply(x, x), 0.044715), 1));
    return graph.multiply(x, this.sigmoid(graph.scale(cubic, 2 * Math.sqrt(2 / Math.PI))));
  }

  normalised(domain: number, x: NodeId): NodeId {
    const { builder, graph } = this.context;
    const meanOf = (name: string, value: NodeId): NodeId => {
      const buffer = builder.buffer(name, domain, 1, "scratch");
      builder.map(
        name,
        domain,
        [{ place: place(buffer), value: graph.scale(value, 1 / this.width), add: false }],
        [],
        this.width,
      );
      return builder.load(buffer);
    };
    const centred = graph.subtract(x, meanOf("layerMean", x));
    const variance = meanOf("layerVariance", graph.multiply(centred, centred));
    return graph.multiply(centred, graph.unary("reciprocal", graph.unary("sqrt", graph.shift(variance, NORM_EPSILON))));
  }
}

/** α, β, n and both drifts of each mode, in the model's own units. */
function nodeInputs(context: Context, phaseSpace: PhaseSpace, noises: NoiseGroup, field: Field): NodeId[] {
  const { builder, graph, complex } = context;
  const perAmplitude = (mode: string): NodeId => graph.unary("sqrt", context.perOccupation(mode));
  const variables = modesAt(context, noises, field).flatMap(({ mode, alpha, beta }) => {
    const scaled = [alpha, beta].map((value) => complex.times(value, perAmplitude(mode)));
    return [...scaled, complex.product(scaled)];
  });
  const perRate = graph.unary("reciprocal", builder.constant("rate"));
  const drifts = (noises.home ? driftsOf(context, phaseSpace, noises.home) : []).map(
    ({ drift: { rhs, free, variable } }) =>
      evaluate(context, rhs, { free, field, scale: graph.multiply(perRate, perAmplitude(variable.mode)) }),
  );
  return flatten([...variables, ...drifts]);
}

export function graphGauge(context: Context, phaseSpace: PhaseSpace, shape: NetworkShape): GaugeStage {
  const { builder, graph } = context;
  const net = new Layers(context, shape.hidden);
  return (field) => {
    const time = graph.multiply(graph.node({ kind: "time" }), builder.constant("rate"));
    const globals = [...flatten([builder.loadPair(context.logWeight as number, 0)]), time];
    const encoded = net.linear("globalLayer", builder.keep("globals", "ln Ω and time", SINGLE, globals));
    const condition = net.vector("condition", SINGLE, net.gelu(encoded));
    const offset = net.unit(net.vector("offset", SINGLE, net.gelu(net.linear("offsetLayer", condition))));
    const films = Array.from({ length: shape.layers }, () => {
      const gain = graph.scale(net.sigmoid(graph.scale(net.linear("filmGainLayer", condition), 2)), 2); // 1 + tanh
      return { gain: net.unit(net.vector("filmGain", SINGLE, gain)), bias: net.linear("filmBias", condition) };
    });

    const gaugesAt = (noises: NoiseGroup) => {
      const { domain, home } = noises;
      const hops = home ? hoppingOf(context, phaseSpace, home) : [];
      const degree =
        hops.length === 0 ? graph.literal(0) : builder.tableNode("degree", { domain }, { kind: "degree", parts: hops });
      const inputs = builder.keep("inputs", "The network's inputs", domain, [
        ...nodeInputs(context, phaseSpace, noises, field),
        degree,
      ]);
      const message = (from: number): NodeId => {
        if (hops.length === 0) return graph.literal(0);
        const relation = builder.relation(domain, domain, { kind: "sites", links: hops });
        const weights = builder.table(
          "hopping",
          { relation },
          { kind: "entries", relation, component: "im", dimension: "rate" },
        );
        const sent = builder.dense("sent", from, shape.hidden);
        const sum = graph.node({ kind: "gather", relation, weights, place: place(sent, 0, true) });
        return net.linear("messageLayer", net.vector("message", domain, sum));
      };
      const settled = (value: NodeId): NodeId => net.unit(net.vector("hidden", domain, value));
      let hidden = settled(net.gelu(graph.add(net.normalised(domain, net.linear("encoder", inputs)), offset)));
      for (const { gain, bias } of films) {
        const conditioned = (): number =>
          net.vector(
            "conditioned",
            domain,
            graph.add(graph.multiply(net.normalised(domain, graph.add(hidden, offset)), gain), bias),
          );
        const xi = conditioned();
        hidden = settled(graph.add(hidden, net.gelu(graph.add(net.linear("selfLayer", xi), message(xi)))));
        hidden = settled(graph.add(hidden, net.gelu(net.linear("localLayer", conditioned()))));
      }
      const last = net.vector("last", domain, net.gelu(net.normalised(domain, hidden)));
      const head = builder.dense("head", last, OUTPUTS_A_PAIR * noises.pairs.length, true);
      return gaugesFrom(context, noises, head, field);
    };
    return new Map(noiseGroupsOf(context, phaseSpace).flatMap(gaugesAt));
  };
}
