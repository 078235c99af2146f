import { DESCRIPTOR_WORDS } from '../../features/types.js';
import type { Symmetric3 } from '../../geometry/symmetric3.js';
import { buildDescriptorTree, type DescriptorTree } from '../descriptor-tree.js';
import type { LandmarkLayer, LandmarkMap } from '../landmark-map.js';

interface ViewRows {
  landmarks: number[];
  features: number[];
  traits: number[];
}

/** A layer that still knows which of its view's features each observation is. */
export interface BuiltLayer extends LandmarkLayer {
  features: Uint32Array;
}

export interface BuiltMap extends LandmarkMap {
  points: BuiltLayer;
  lines: BuiltLayer;
}

/** Collects landmarks and their observations in any order, and packs them. */
export class LayerBuilder {
  private readonly coordinates: number[] = [];
  private readonly covariances: number[] = [];
  private readonly rows: ViewRows[];

  /** Takes the descriptors of each view's features. */
  constructor(private readonly viewDescriptors: readonly Int32Array[]) {
    this.rows = viewDescriptors.map(() => ({ landmarks: [], features: [], traits: [] }));
  }

  /** Returns the landmark's number. */
  addLandmark(coordinates: Iterable<number>, covariance: Symmetric3): number {
    this.coordinates.push(...coordinates);
    return this.covariances.push(...covariance) / 6 - 1;
  }

  addObservation(landmark: number, view: number, feature: number, trait: number): void {
    this.rows[view].landmarks.push(landmark);
    this.rows[view].features.push(feature);
    this.rows[view].traits.push(trait);
  }

  finish(): BuiltLayer {
    const viewStart = new Uint32Array(this.rows.length + 1);
    this.rows.forEach((rows, view) => (viewStart[view + 1] = viewStart[view] + rows.landmarks.length));
    const count = viewStart[this.rows.length];
    const [landmarks, features, traits] = [new Uint32Array(count), new Uint32Array(count), new Float32Array(count)];
    const descriptors = new Int32Array(count * DESCRIPTOR_WORDS);
    this.rows.forEach((rows, view) => {
      landmarks.set(rows.landmarks, viewStart[view]);
      features.set(rows.features, viewStart[view]);
      traits.set(rows.traits, viewStart[view]);
      const own = this.viewDescriptors[view];
      let at = viewStart[view] * DESCRIPTOR_WORDS;
      for (const feature of rows.features)
        for (let word = 0; word < DESCRIPTOR_WORDS; word++) descriptors[at++] = own[feature * DESCRIPTOR_WORDS + word];
    });
    const [coordinates, covariances] = [new Float64Array(this.coordinates), new Float32Array(this.covariances)];
    let tree: DescriptorTree | undefined;
    return {
      coordinates,
      covariances,
      viewStart,
      landmarks,
      features,
      descriptors,
      traits,
      // Built on demand: most of odometry's local maps are never searched by appearance.
      get index(): DescriptorTree {
        return (tree ??= buildDescriptorTree(descriptors));
      },
    };
  }
}
