import java.io.BufferedOutputStream;
import java.io.IOException;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.serialization.BulkWriter;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.SimpleStreamFormat;
import org.apache.flink.connector.file.src.reader.StreamFormat;
import org.apache.flink.connector.file.table.DeserializationSchemaAdapter;
import org.apache.flink.core.fs.FSDataInputStream;
import org.apache.flink.core.fs.FSDataOutputStream;
import org.apache.flink.core.fs.Path;
import org.apache.flink.formats.common.TimestampFormat;
import org.apache.flink.formats.csv.CsvReaderFormat;
import org.apache.flink.formats.json.JsonParserRowDataDeserializationSchema;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonGenerator;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.DeserializationFeature;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.MappingIterator;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectWriter;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.SerializationFeature;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.dataformat.csv.CsvMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.dataformat.csv.CsvSchema;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.BasePathBucketAssigner;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.conversion.DataStructureConverter;
import org.apache.flink.table.data.conversion.DataStructureConverters;
import org.apache.flink.table.runtime.typeutils.InternalTypeInfo;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.logical.ArrayType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.table.types.logical.StructuredType;
import org.apache.flink.table.types.utils.TypeInfoDataTypeConverter;

/** Reads POJOs from files, and writes them. Every decoder skips the fields that the POJO lacks. */
final class FileFormats {
  private static final int WRITE_BYTES = 256 * 1_024;
  private static final ObjectMapper JSON =
      new ObjectMapper()
          .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES)
          .disable(SerializationFeature.FLUSH_AFTER_WRITE_VALUE);

  static <T> DataStream<T> readJson(StreamExecutionEnvironment env, Order order, Class<T> type) {
    return switch (order.format) {
      case "jackson" -> read(env, order, new JacksonLines<>(type));
      case "flink-json" -> readWithFlinkJson(env, order, type);
      default -> throw new IllegalArgumentException("There is no format " + order.format + ".");
    };
  }

  /** Flink's own CSV format is Jackson's. */
  static <T> DataStream<T> readCsv(StreamExecutionEnvironment env, Order order, Class<T> type) {
    StreamFormat<T> format =
        CsvReaderFormat.forSchema(
            () -> CsvMapper.builder().disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES).build(),
            mapper -> CsvSchema.emptySchema().withHeader(),
            Types.POJO(type));
    return read(env, order, format);
  }

  /** A bulk writer keeps one generator for the file, where a row encoder would make one for each row. */
  static <T> FileSink<T> jsonSink(Order order, Class<T> type) {
    BulkWriter.Factory<T> writers = file -> new JacksonWriter<>(file, type);
    return FileSink.forBulkFormat(new Path(order.output), writers)
        .withBucketAssigner(new BasePathBucketAssigner<>())
        .build();
  }

  private static <T> DataStream<T> read(StreamExecutionEnvironment env, Order order, StreamFormat<T> format) {
    FileSource<T> source = FileSource.forRecordStreamFormat(format, new Path(order.input)).build();
    return env.fromSource(source, WatermarkStrategy.noWatermarks(), "files");
  }

  /** These are the classes with which Flink SQL reads JSON files, and turns their rows into POJOs. */
  private static <T> DataStream<T> readWithFlinkJson(StreamExecutionEnvironment env, Order order, Class<T> type) {
    DataType pojo = TypeInfoDataTypeConverter.toDataType(null, Types.POJO(type));
    RowType row = (RowType) withoutPojos(pojo.getLogicalType());
    var decoder =
        new JsonParserRowDataDeserializationSchema(row, InternalTypeInfo.of(row), false, false, TimestampFormat.SQL);
    FileSource<RowData> source =
        FileSource.forBulkFileFormat(new DeserializationSchemaAdapter(decoder), new Path(order.input)).build();
    return env.fromSource(source, WatermarkStrategy.noWatermarks(), "files")
        .map(new ToPojo<>(DataStructureConverters.getConverter(pojo), type), Types.POJO(type));
  }

  /** The decoder knows rows, but not the structured types that describe POJOs. */
  private static LogicalType withoutPojos(LogicalType type) {
    if (type instanceof ArrayType array) return new ArrayType(withoutPojos(array.getElementType()));
    if (!(type instanceof StructuredType pojo)) return type;
    return new RowType(
        pojo.getAttributes().stream()
            .map(field -> new RowType.RowField(field.getName(), withoutPojos(field.getType())))
            .toList());
  }

  private static final class ToPojo<T> extends RichMapFunction<RowData, T> {
    private final DataStructureConverter<Object, Object> converter;
    private final Class<T> type;

    ToPojo(DataStructureConverter<Object, Object> converter, Class<T> type) {
      this.converter = converter;
      this.type = type;
    }

    @Override
    public void open(OpenContext context) {
      converter.open(type.getClassLoader());
    }

    @Override
    public T map(RowData row) {
      return type.cast(converter.toExternal(row));
    }
  }

  /** One parser reads the whole file from its bytes, so no line is ever made into a string. */
  private static final class JacksonLines<T> extends SimpleStreamFormat<T> {
    private final Class<T> type;

    JacksonLines(Class<T> type) {
      this.type = type;
    }

    @Override
    public Reader<T> createReader(Configuration config, FSDataInputStream file) throws IOException {
      MappingIterator<T> values = JSON.readerFor(type).readValues(file);
      return new Reader<>() {
        @Override
        public T read() throws IOException {
          return values.hasNextValue() ? values.nextValue() : null;
        }

        @Override
        public void close() throws IOException {
          values.close();
        }
      };
    }

    @Override
    public TypeInformation<T> getProducedType() {
      return Types.POJO(type);
    }
  }

  private static final class JacksonWriter<T> implements BulkWriter<T> {
    private final ObjectWriter writer;
    private final JsonGenerator generator;

    JacksonWriter(FSDataOutputStream file, Class<T> type) throws IOException {
      writer = JSON.writerFor(type);
      generator = JSON.createGenerator(new BufferedOutputStream(file, WRITE_BYTES)).setRootValueSeparator(null);
    }

    @Override
    public void addElement(T row) throws IOException {
      writer.writeValue(generator, row);
      generator.writeRaw('\n');
    }

    @Override
    public void flush() throws IOException {
      generator.flush();
    }

    @Override
    public void finish() throws IOException {
      flush();
    }
  }
}
