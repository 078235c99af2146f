import { GrowingArray } from '../formats/builders.js';

export interface Link {
  target: number;
  /** In descriptor bits. */
  cost: number;
}

/** The features of all views as numbered nodes, linked by their pairwise matches. A node is taken once it is in a track. */
export class FeatureGraph {
  readonly nodeCount: number;
  private readonly viewStart: number[] = [0];
  private readonly viewOfNode: Uint32Array;
  private readonly taken: Uint8Array;
  /** A node's links are a chain: one more than the number of its latest, and 0 at the end. */
  private readonly firstLink: Uint32Array;
  /** Three numbers each: target, cost, and the chain's next link. */
  private readonly links = new GrowingArray<Uint32Array>(Uint32Array);
  private finished: Uint32Array | undefined;

  /** Takes each view's number of features. */
  constructor(counts: readonly number[]) {
    counts.forEach((count, view) => this.viewStart.push(this.viewStart[view] + count));
    this.nodeCount = this.viewStart[counts.length];
    this.viewOfNode = new Uint32Array(this.nodeCount);
    counts.forEach((_, view) => this.viewOfNode.fill(view, this.viewStart[view], this.viewStart[view + 1]));
    this.firstLink = new Uint32Array(this.nodeCount);
    this.taken = new Uint8Array(this.nodeCount);
  }

  nodeOf(view: number, feature: number): number {
    return this.viewStart[view] + feature;
  }

  viewOf(node: number): number {
    return this.viewOfNode[node];
  }

  link(a: number, b: number, cost: number): void {
    this.addLink(a, b, cost);
    this.addLink(b, a, cost);
    this.finished = undefined;
  }

  isTaken(node: number): boolean {
    return this.taken[node] === 1;
  }

  take(node: number): void {
    this.taken[node] = 1;
  }

  /** The links to nodes that are not taken, the latest first. */
  freeLinks(node: number): Link[] {
    const links = (this.finished ??= this.links.finish());
    const found: Link[] = [];
    for (let link = this.firstLink[node]; link > 0; link = links[3 * link - 1]) {
      const target = links[3 * link - 3];
      if (!this.taken[target]) found.push({ target, cost: links[3 * link - 2] });
    }
    return found;
  }

  private addLink(from: number, to: number, cost: number): void {
    this.links.push(to);
    this.links.push(Math.round(cost));
    this.links.push(this.firstLink[from]);
    this.firstLink[from] = this.links.length / 3;
  }
}
