import { Graph, layout, type EdgeLabel, type GraphLabel, type NodeLabel, type Point } from '@dagrejs/dagre';
import type { ChainView, EdgeView } from '../../rest/job-view.js';
import { itemAt } from '../../support/lists.js';

export const NODE = { width: 248, height: 178 };
const LOOP_HEIGHT = 22;
const LABEL = { characterWidth: 6.5, height: 18 };

export interface PlacedEdge {
  readonly id: number;
  readonly feedback: boolean;
  /** The `d` attribute of the edge's SVG path. */
  readonly path: string;
  readonly label: Point & { readonly text: string };
}

export interface GraphLayout {
  readonly width: number;
  readonly height: number;
  /** The top left corner of each chain, by its id. */
  readonly corners: readonly Point[];
  readonly edges: readonly PlacedEdge[];
}

export function layOut(
  chains: readonly ChainView[],
  edges: readonly EdgeView[],
  downwards: boolean,
): GraphLayout {
  const isSelfLoop = ({ fromChain, toChain }: EdgeView): boolean => fromChain === toChain;
  const selfLoops = edges.filter(isSelfLoop);
  const loopRoom = selfLoops.length > 0 ? LOOP_HEIGHT : 0;
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>({ multigraph: true });
  const whole: GraphLabel = {
    rankdir: downwards ? 'TB' : 'LR',
    nodesep: 28 + loopRoom,
    ranksep: 40,
    marginx: 20,
    marginy: 20 + loopRoom,
  };
  graph.setGraph(whole);
  const nodes = chains.map(({ id }) => {
    const node: NodeLabel = { ...NODE };
    graph.setNode(String(id), node);
    return node;
  });
  const lines = edges
    .filter((edge) => !isSelfLoop(edge))
    .map(({ id, fromChain, toChain, partitioning, feedback = false }) => {
      const text = feedback ? 'feedback' : partitioning;
      const line: EdgeLabel = {
        width: text.length * LABEL.characterWidth,
        height: LABEL.height,
        labelpos: 'c',
      };
      // A feedback edge is laid out as if it led forward, so that a loop's first step stays first.
      const [from, to] = feedback ? [toChain, fromChain] : [fromChain, toChain];
      graph.setEdge(String(from), String(to), line, String(id));
      return { id, feedback, text, line };
    });
  layout(graph);

  const corners = nodes.map(({ x = 0, y = 0 }) => ({ x: x - NODE.width / 2, y: y - NODE.height / 2 }));
  const placed = lines.map(({ id, feedback, text, line: { points = [], x = 0, y = 0 } }) => ({
    id,
    feedback,
    path: curveThrough(feedback ? points.toReversed() : points),
    label: { x, y, text },
  }));
  return {
    width: whole.width ?? 0,
    height: whole.height ?? 0,
    corners,
    edges: [...placed, ...selfLoops.map(({ id, fromChain }) => loopOver(id, itemAt(corners, fromChain)))],
  };
}

/** Routes an edge from a chain to itself, since Dagre's own route leaves the drawing. */
function loopOver(id: number, { x, y }: Point): PlacedEdge {
  const [left, right, top] = [x + NODE.width - 76, x + NODE.width - 20, y - LOOP_HEIGHT];
  const points = [
    { x: right, y },
    { x: right, y: top },
    { x: left, y: top },
    { x: left, y },
  ];
  return {
    id,
    feedback: true,
    path: curveThrough(points),
    label: { x: (left + right) / 2, y: top, text: 'feedback' },
  };
}

/** Rounds each corner, from the middle of the segment before it to the middle of the segment after. */
function curveThrough(points: readonly Point[]): string {
  const commands = points.map((point, index) => {
    const [before, after] = [points[index - 1], points[index + 1]];
    if (!before) return `M${point.x},${point.y}`;
    if (!after) return `L${point.x},${point.y}`;
    return `L${middle(before, point)} Q${point.x},${point.y} ${middle(point, after)}`;
  });
  return commands.join(' ');
}

function middle(one: Point, other: Point): string {
  return `${(one.x + other.x) / 2},${(one.y + other.y) / 2}`;
}
