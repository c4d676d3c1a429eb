// A controller that plays a campaign: it runs the tests that the service hands out, and prints the causes of failures.
// Usage: java Controller.java URL shop.pict
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublisher;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

public class Controller {
    static final HttpClient CLIENT = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    static final String KEY = System.getenv().getOrDefault("INCSAMPLER_API_KEY", "none");

    static HttpResponse<String> call(String method, String url, BodyPublisher body) throws Exception {
        var request = HttpRequest.newBuilder(URI.create(url)).header("Authorization", "Bearer " + KEY);
        var response = CLIENT.send(request.method(method, body).build(), HttpResponse.BodyHandlers.ofString());
        if (response.statusCode() >= 400) throw new IOException(response.body());
        return response;
    }

    // Run your test here. This pretends that the shop has a bug.
    static boolean passes(Map<String, String> test) {
        return !(test.get("Browser").equals("Firefox") && test.get("Payment").equals("PayPal"));
    }

    static HttpResponse<String> post(String url, String json) throws Exception {
        return call("POST", url, BodyPublishers.ofString(json));
    }

    static String location(HttpResponse<String> created) {
        return created.uri().resolve(created.headers().firstValue("Location").orElseThrow()).toString();
    }

    // The JDK has no JSON library. These two methods do for plain names and values; use your own library for others.
    static List<String> fields(String json, String name) {
        return Pattern.compile("\"" + name + "\":(?:\"([^\"]*)\"|(\\w+))").matcher(json).results()
                .map(field -> field.group(field.group(1) == null ? 2 : 1)).collect(Collectors.toList());
    }

    static Map<String, String> values(String json) {
        return Pattern.compile("\"([^\"]*)\":\"([^\"]*)\"").matcher(json).results()
                .collect(Collectors.toMap(pair -> pair.group(1), pair -> pair.group(2)));
    }

    public static void main(String[] args) throws Exception {
        String session = location(call("POST", args[0] + "/v1/sessions", BodyPublishers.ofFile(Path.of(args[1]))));
        try {
            String campaign = location(post(session + "/campaigns", "{\"t\": 2}"));
            while (true) {
                String batch = post(campaign + "/tests", "{\"k\": 1}").body();
                if (fields(batch, "done").contains("true")) break;
                if (fields(batch, "id").isEmpty()) {
                    Thread.sleep(1000); // the campaign waits for the results of other runners
                    continue;
                }
                String id = fields(batch, "id").get(0), outcome = passes(values(batch)) ? "pass" : "fail";
                post(campaign + "/results", "{\"results\": [{\"id\": " + id + ", \"outcome\": \"" + outcome + "\"}]}");
            }
            String report = call("GET", campaign, BodyPublishers.noBody()).body();
            String passed = fields(report, "passed").get(0), failed = fields(report, "failed").get(0);
            System.out.println(passed + " tests passed and " + failed + " failed.");
            fields(report, "summary").forEach(System.out::println);
        } finally {
            call("DELETE", session, BodyPublishers.noBody());
        }
    }
}
