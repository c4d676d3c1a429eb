// An adaptive controller: each round favours the values that the earlier samples lack.
// Usage: java Controller.java URL FILE. It prints 5 rounds of 20 samples, one a line.
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublisher;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.util.Map;
import java.util.StringJoiner;
import java.util.TreeMap;

public class Controller {
    static final HttpClient CLIENT = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    static final String KEY = System.getenv().getOrDefault("INCSAMPLER_API_KEY", "none");

    static HttpResponse<String> call(String method, String url, BodyPublisher body) throws Exception {
        var request = HttpRequest.newBuilder(URI.create(url)).header("Authorization", "Bearer " + KEY);
        var response = CLIENT.send(request.method(method, body).build(), HttpResponse.BodyHandlers.ofString());
        if (response.statusCode() >= 400) throw new IOException(response.body());
        return response;
    }

    public static void main(String[] args) throws Exception {
        var created = call("POST", args[0] + "/v1/sessions?wait=3600", BodyPublishers.ofFile(Path.of(args[1])));
        String session = args[0] + created.headers().firstValue("Location").orElseThrow();
        Map<Integer, Integer> balance = new TreeMap<>(); // times true, less times false
        int drawn = 0;
        try {
            for (int seed = 1; seed <= 5; seed++) {
                var weights = new StringJoiner(", ", "{", "}");
                for (var entry : balance.entrySet())
                    weights.add("\"" + entry.getKey() + "\": " + (0.5 - 0.49 * entry.getValue() / drawn));
                // The dimacs format needs no JSON parser.
                String round = "{\"k\": 20, \"format\": \"dimacs\", \"seed\": " + seed + ", \"weights\": " + weights + "}";
                for (String sample : call("POST", session + "/rounds", BodyPublishers.ofString(round)).body().split("\n")) {
                    for (String word : sample.split(" ")) {
                        int literal = Integer.parseInt(word);
                        if (literal != 0) balance.merge(Math.abs(literal), Integer.signum(literal), Integer::sum);
                    }
                    drawn++;
                    System.out.println(sample);
                }
            }
        } finally {
            call("DELETE", session, BodyPublishers.noBody());
        }
    }
}
