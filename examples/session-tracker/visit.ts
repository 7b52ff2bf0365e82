export interface Click {
  user: string;
  page: string;
  action: string;
  amount: number;
  time: number;
}

export interface Visit {
  user: string;
  start: Date;
  minutes: number;
  pages: readonly string[];
  actions: Record<string, number>;
  spent: number;
}
