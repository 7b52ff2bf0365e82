import { testApiContract } from './support/api-contract.js';
import { MemoryApi } from './support/memory-api.js';

testApiContract(async () => ({ api: new MemoryApi(), namespace: 'team' }));
