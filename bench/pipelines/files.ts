// The jobs that read files. bench/flink/FilePipelines.java has the same jobs on Flink.
import { fileSource } from 'streamjob';
import { fold, foldText } from '../tally.js';
import { CSV_SALES, JSON_BASKETS, JSON_SALES, type Basket, type Sale } from './datasets.js';
import { hashOfLine, hashOfTotal, rowByRow, runningTotals, type Pipeline, type Total } from './pipeline.js';

const isLarge = (sale: Sale): boolean => sale.status === 'paid' && sale.price * sale.quantity > 150_000;

function hashOfSale(sale: Sale): number {
  let hash = fold(fold(fold(fold(0, sale.id), sale.time), sale.price), sale.quantity);
  hash = fold(fold(hash, Math.round(100 * sale.discount)), sale.gift ? 1 : 0);
  hash = foldText(foldText(foldText(hash, sale.customer), sale.product), sale.category);
  return foldText(foldText(foldText(hash, sale.country), sale.status), sale.referrer);
}

/** About one sale in eight passes, with all its fields. */
const filter: Pipeline<Sale, Sale> = {
  dataset: JSON_SALES,
  job: (env, path) => env.from(fileSource<Sale>({ path, format: 'jsonl' })).filter(isLarge),
  answer: rowByRow((sale) => (isLarge(sale) ? hashOfSale(sale) : undefined)),
  hash: hashOfSale,
};

const totals: Pipeline<Sale, Total> = {
  dataset: JSON_SALES,
  job: (env, path) =>
    env
      .from(fileSource<Sale>({ path, format: 'jsonl' }))
      .keyBy((sale) => sale.product)
      .sum('price'),
  answer: runningTotals,
  hash: hashOfTotal,
};

const withTotal = (sale: Sale): Sale & { total: number } => ({ ...sale, total: sale.price * sale.quantity });

function hashOfJson(row: unknown): number {
  const bytes = Buffer.from(JSON.stringify(row));
  return hashOfLine(new DataView(bytes.buffer, bytes.byteOffset), 0, bytes.length);
}

const rewrite: Pipeline<Sale> = {
  dataset: JSON_SALES,
  writesFiles: true,
  job: (env, path) => env.from(fileSource<Sale>({ path, format: 'jsonl' })).map(withTotal),
  answer: rowByRow((sale) => hashOfJson(withTotal(sale))),
  hash: hashOfJson,
};

interface Delivery {
  readonly id: number;
  readonly name: string;
  readonly city: string;
  readonly total: number;
  readonly comment: string;
}

const hasAddress = (basket: Basket): boolean => basket.customer.address !== undefined;

function deliveryOf(basket: Basket): Delivery {
  const total = basket.items.reduce((sum, item) => sum + item.price * item.quantity, 0);
  return {
    id: basket.id,
    name: basket.customer.name,
    city: basket.customer.address?.city ?? 'unknown',
    total: basket.coupon === null ? total : total - 100,
    comment: basket.comment ?? 'none',
  };
}

const hashOfDelivery = ({ id, name, city, total, comment }: Delivery): number =>
  foldText(foldText(foldText(fold(fold(0, id), total), name), city), comment);

const nested: Pipeline<Basket, Delivery> = {
  dataset: JSON_BASKETS,
  job: (env, path) =>
    env
      .from(fileSource<Basket>({ path, format: 'jsonl' }))
      .filter(hasAddress)
      .map(deliveryOf),
  answer: rowByRow((basket) => (hasAddress(basket) ? hashOfDelivery(deliveryOf(basket)) : undefined)),
  hash: hashOfDelivery,
};

const csvTotals: Pipeline<Sale, Total> = {
  dataset: CSV_SALES,
  job: (env, path) =>
    env
      .from(fileSource<Record<keyof Sale, string>>({ path, format: 'csv' }))
      .filter((sale) => sale.status !== 'cancelled')
      .keyBy((sale) => sale.product)
      .sum((sale) => Number(sale.price)),
  answer: (input) => runningTotals(input.filter(([sale]) => sale.status !== 'cancelled')),
  hash: hashOfTotal,
};

export const FILE_PIPELINES: Readonly<Record<string, Pipeline>> = {
  'json-filter': filter,
  'json-totals': totals,
  'json-rewrite': rewrite,
  'json-nested': nested,
  'csv-totals': csvTotals,
};

export function pipelineNamed(name: string): Pipeline {
  const pipeline = Object.hasOwn(FILE_PIPELINES, name) ? FILE_PIPELINES[name] : undefined;
  if (pipeline) return pipeline;
  throw new Error(`There is no pipeline "${name}". Choose from ${Object.keys(FILE_PIPELINES).join(', ')}.`);
}
