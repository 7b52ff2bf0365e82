// The records that the file pipelines read.
import { letters, random } from '../events/random.js';

export interface Dataset<Item> {
  readonly format: 'jsonl' | 'csv';
  readonly header?: string;
  at(n: number): Item;
  lineOf(item: Item): string;
}

/** A sale is about 250 bytes as JSON. */
export interface Sale {
  readonly id: number;
  readonly time: number;
  readonly customer: string;
  readonly product: string;
  readonly category: string;
  readonly country: string;
  readonly status: string;
  readonly price: number;
  readonly quantity: number;
  readonly discount: number;
  readonly gift: boolean;
  readonly referrer: string;
}

/** A basket is about 330 bytes as JSON. */
export interface Basket {
  readonly id: number;
  readonly time: number;
  readonly customer: {
    readonly id: number;
    readonly name: string;
    readonly address?: { readonly city: string; readonly country: string };
  };
  readonly items: readonly { readonly product: string; readonly price: number; readonly quantity: number }[];
  readonly coupon: string | null;
  readonly comment?: string;
  readonly device: { readonly system: string; readonly mobile: boolean };
}

const FIRST_TIME = Date.UTC(2026, 0, 1);
const PRODUCTS = 20_000;
const CUSTOMERS = 1_000_000;
const CATEGORIES = ['books', 'garden', 'electronics', 'toys', 'groceries', 'clothing', 'sports'];
const COUNTRIES = ['DE', 'US', 'BR', 'JP', 'IN', 'FR', 'NG', 'PL'];
const STATUSES = ['paid', 'paid', 'shipped', 'open', 'cancelled'];
const NAMES = [
  'Ada Byron',
  'Tom Baker',
  'Priya Nair',
  'Sam Okafor',
  'Mary Shaw',
  'Li Wei',
  'Zoë Müller',
  '山田太郎',
];
const CITIES = ['Berlin', 'Chicago', 'Lagos', 'Mumbai', 'Lyon', 'Osaka', 'São Paulo', 'Łódź'];
const SYSTEMS = ['Android 15', 'iOS 19', 'Windows 11', 'Linux'];
const COMMENTS = [
  'Please leave it with the neighbour',
  'Ring twice, the bell is quiet',
  'No plastic wrapping',
  'The card should say "Happy birthday"',
  'Second floor\nDoor on the left\n',
  'Invoice to accounts\\payable\tref. 7',
  'Livraison après 18 h, s’il vous plaît',
  'Thank you 🎁',
];

const pick = (choices: readonly string[], bits: number): string => choices[bits % choices.length] ?? '';

/** A product has one price, so its running totals are the same in whatever order its sales arrive. */
function productOf(bits: number): { product: string; price: number } {
  const number = bits % PRODUCTS;
  return { product: `${letters(number, 3, 8)}-${number}`, price: 100 + (random(number, 20) % 50_000) };
}

function saleAt(n: number): Sale {
  const { product, price } = productOf(random(n, 0));
  const search = random(n, 1) % 10 === 0 ? `${letters(n, 3, 9)},${letters(n + 1, 3, 9)}` : letters(n, 6, 18);
  return {
    id: 10_000_000 + n,
    time: FIRST_TIME + 7 * n,
    customer: `customer-${random(n, 21) % CUSTOMERS}`,
    product,
    category: pick(CATEGORIES, random(n, 22)),
    country: pick(COUNTRIES, random(n, 23)),
    status: pick(STATUSES, random(n, 24)),
    price,
    quantity: 1 + (random(n, 25) % 9),
    // Java would write a whole number as "1.0", and both engines must write the same bytes.
    discount: (1 + (random(n, 26) % 40)) / 100,
    gift: random(n, 27) % 8 === 0,
    referrer: `https://shop.example/search?q=${search}`,
  };
}

function basketAt(n: number): Basket {
  const address = { city: pick(CITIES, random(n, 0)), country: pick(COUNTRIES, random(n, 1)) };
  return {
    id: 10_000_000 + n,
    time: FIRST_TIME + 7 * n,
    customer: {
      id: random(n, 2) % CUSTOMERS,
      name: pick(NAMES, random(n, 3)),
      ...(random(n, 4) % 5 > 0 && { address }),
    },
    items: Array.from({ length: 1 + (random(n, 5) % 4) }, (_, index) => ({
      ...productOf(random(n, 10 + index)),
      quantity: 1 + (random(n, 20 + index) % 9),
    })),
    coupon: random(n, 6) % 4 === 0 ? letters(n, 6, 10).toUpperCase() : null,
    ...(random(n, 7) % 2 === 0 && { comment: pick(COMMENTS, random(n, 8)) }),
    device: { system: pick(SYSTEMS, random(n, 9)), mobile: random(n, 30) % 3 > 0 },
  };
}

export const JSON_SALES: Dataset<Sale> = {
  format: 'jsonl',
  at: saleAt,
  lineOf: (sale) => JSON.stringify(sale),
};

export const JSON_BASKETS: Dataset<Basket> = {
  format: 'jsonl',
  at: basketAt,
  lineOf: (basket) => JSON.stringify(basket),
};

/** One row in ten has a field in quotes. */
export const CSV_SALES: Dataset<Sale> = {
  format: 'csv',
  header: Object.keys(saleAt(0)).join(','),
  at: saleAt,
  lineOf: (sale) =>
    Object.values(sale)
      .map(String)
      .map((text) => (text.includes(',') ? `"${text}"` : text))
      .join(','),
};
