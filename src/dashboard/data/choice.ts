/** The chain that the overview shows in detail. */
export interface Choice {
  readonly chain: number;
  /** Whether to scroll the chain's details into view. */
  readonly reveal?: boolean;
}
