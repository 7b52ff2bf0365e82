// Readings from wearables, each beside its patient's usual pulse, from Kafka into an Iceberg table.
import { defineJob } from 'streamjob';
import { icebergSink } from 'streamjob/iceberg';
import { kafkaSource } from 'streamjob/kafka';
import { z } from 'zod';

const reading = z.object({
  patient: z.string(),
  time: z.iso.datetime({ offset: true }).transform((text) => Date.parse(text)),
  pulse: z.int().min(0).max(400),
  oxygen: z.int().min(0).max(100).optional(),
});

/** How much one reading moves the usual pulse. */
const WEIGHT = 0.1;
const PULSE_DEVIATION_MAX = 0.3;
const OXYGEN_MIN = 92;

export default defineJob('health-readings', (env) => {
  const brokers = env.param('brokers').split(',');

  env
    .from(kafkaSource({ brokers, topics: ['readings'], format: 'json', schema: reading }))
    .uid('readings')
    .keyBy(({ patient }) => patient)
    .process<object>((ctx) => {
      const history = ctx.valueState<{ time: number; usualPulse: number }>('history');
      return {
        onRecord({ patient, time, pulse, oxygen }, out) {
          const last = history.get();
          // A device sends in order, and sends again whatever it got no receipt for.
          if (last && time <= last.time) return;

          const usualPulse = last?.usualPulse ?? pulse;
          const alerts: string[] = [];
          if (Math.abs(pulse - usualPulse) > PULSE_DEVIATION_MAX * usualPulse) alerts.push('pulse');
          if (oxygen !== undefined && oxygen < OXYGEN_MIN) alerts.push('oxygen');

          history.set({ time, usualPulse: usualPulse + WEIGHT * (pulse - usualPulse) });
          out.emit({ patient, time, vitals: { pulse, oxygen }, usualPulse, alerts });
        },
      };
    })
    .uid('history')
    .to(
      icebergSink({
        catalog: { uri: env.param('catalog') },
        table: 'health.readings',
        createIfMissing: {
          columns: {
            patient: 'string',
            time: 'timestamptz',
            vitals: { struct: { pulse: 'int', oxygen: 'int?' } },
            usualPulse: 'double',
            alerts: { list: 'string' },
          },
          partitionBy: ['day(time)', 'bucket(8, patient)'],
        },
      }),
    )
    .uid('lake');
});
