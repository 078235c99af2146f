import { neighboursInCliques, orderByMinimumDegree } from '../numeric/sparse/minimum-degree.js';
import { isFree, type Block } from './blocks.js';
import { ADJUST_OPTIONS } from './options.js';
import { IS_HELD, type Problem } from './problem.js';

export const HELD = -1;
/** A view depends on its frame's pose and twist, its mount and timing, the rig's scale, its pinhole and its distortion. */
export const PARTS = 7;

/** Which of a problem's blocks are free, in the order of elimination, and the pattern of their Cholesky factor. */
export class Layout {
  readonly blocks: Block[];
  readonly places: ReadonlyMap<Block, number>;
  /** By view, the places of its `PARTS`. */
  readonly viewBlocks: Int32Array;
  readonly columns: number[][];

  constructor(private readonly problem: Problem) {
    const { frames, rig, factors, cameraCount } = problem;
    const numbers = new Map<Block, number>();
    const numberOf = (block: Block): number => {
      if (!numbers.has(block) && isFree(block)) numbers.set(block, numbers.size);
      return numbers.get(block) ?? HELD;
    };
    for (const { pose } of frames) numberOf(pose);
    this.viewBlocks = new Int32Array(PARTS * frames.length * cameraCount);
    frames.forEach(({ pose, twist, time }, frame) => {
      for (let camera = 0; camera < cameraCount; camera++) {
        const { mount, timing, pinhole, distortion } = rig.at(camera, time);
        const parts = [pose, twist, mount, timing, rig.scale, pinhole, distortion];
        this.viewBlocks.set(parts.map(numberOf), PARTS * (frame * cameraCount + camera));
      }
    });
    const ofFactors = factors.map(({ blocks }) => blocks.map(numberOf));

    const inOrder = [...numbers.values()];
    const { places, columns } =
      numbers.size <= ADJUST_OPTIONS.steps.mostDenseBlocks
        ? { places: inOrder, columns: inOrder.map((block) => inOrder.slice(block + 1)) }
        : orderByMinimumDegree(this.neighbours(numbers.size, ofFactors));
    this.columns = columns;
    this.viewBlocks = this.viewBlocks.map((number) => (number === HELD ? HELD : places[number]));
    this.places = new Map([...numbers].map(([block, number]) => [block, places[number]]));
    this.blocks = [];
    for (const [block, place] of this.places) this.blocks[place] = block;
  }

  /** Whether any view has a free block among these parts. */
  hasFree(firstPart: number): boolean {
    return this.viewBlocks.some((place, at) => place !== HELD && at % PARTS >= firstPart);
  }

  /** A factor joins its blocks, and so does a view. Eliminating a landmark joins those of all views that see it. */
  private neighbours(count: number, ofFactors: readonly number[][]): number[][] {
    const { starts, views, kinds, landmarkCount } = this.problem;
    const { viewBlocks } = this;
    const [cliqueStarts, members] = [[0], [] as number[]];
    const lastJoined = new Int32Array(count).fill(-1);
    const join = (block: number): void => {
      if (block === HELD || lastJoined[block] === cliqueStarts.length) return;
      lastJoined[block] = cliqueStarts.length;
      members.push(block);
    };
    const joinView = (view: number): void => {
      for (let part = 0; part < PARTS; part++) join(viewBlocks[PARTS * view + part]);
    };
    for (const blocks of ofFactors) {
      blocks.forEach(join);
      cliqueStarts.push(members.length);
    }
    for (let view = 0; view < viewBlocks.length / PARTS; view++) {
      joinView(view);
      cliqueStarts.push(members.length);
    }
    for (let landmark = 0; landmark < landmarkCount; landmark++) {
      if (kinds[landmark] & IS_HELD) continue;
      for (let at = starts[landmark]; at < starts[landmark + 1]; at++) joinView(views[at]);
      cliqueStarts.push(members.length);
    }
    return neighboursInCliques(count, cliqueStarts, members);
  }
}
